// The bridge says which lines this phone has. This file gives each a connection, and keeps it working.

import { batch, computed, effect, signal } from "@preact/signals";
import { get, request, sleep } from "../api";
import { attempt, notify } from "../notices";
import { selectedCall } from "../state";
import type { Line, LineConnection, PhoneSettings } from "../types";
import { Connection } from "./connection";
import { prepareMicrophone } from "./microphone";
import { loop, ringing } from "./sounds";

const checkEveryMs = 150;

/** After so long without audio the bridge counts as lost; and later the connection is made anew. */
const lostAfterMs = 800;
const renewAfterMs = 2000;
const firstAudioMs = 5000;
const unconnectedMs = 500;

export const lines = signal<Line[]>([]);
export const activeLine = computed(() => lines.value.find((line) => line.state !== "incoming" && !line.held));
export const muted = signal(sessionStorage.muted === "true");

/** The floor has been let go, and the bridge has yet to learn of it. */
export const releasing = signal(false);
export const pushing = signal(false);

/** The lines that are being answered without a click. One that takes long rings like any other. */
const autoAnswering = signal<string[]>([]);
const autoAnswered = new Set<string>();
const autoAnswerMs = 2000;
export const ringingLines = computed(() => lines.value.filter(({ id, state }) => state === "incoming" && !autoAnswering.value.includes(id)));

/** The lines on which audio should arrive, and does not. */
export const silentLines = signal<string[]>([]);

export let settings: PhoneSettings = { ice_servers: [], warning: [{ hz: 1200, seconds: 0.25 }] };

const connections = new Map<string, Connection>();
const connecting = new Set<string>();

export function phoneId(): string {
  sessionStorage.phone ??= crypto.getRandomValues(new Uint32Array(2)).join("-");
  return sessionStorage.phone;
}

export function renamePhone() {
  sessionStorage.removeItem("phone");
  takeLines([]);
}

const pathOf = (line: Line) => `/phones/${phoneId()}/lines/${line.id}`;

export const lineIn = (call: number | undefined) => lines.value.find((line) => call !== undefined && line.call === call);

export function takeLines(all: Line[]) {
  const open = all.filter((line) => line.state !== "ended");
  for (const line of lines.value) {
    if (open.some(({ id }) => id === line.id)) continue;
    connections.get(line.id)?.close();
    connections.delete(line.id);
    autoAnswered.delete(line.id);
    const cause = all.find(({ id }) => id === line.id)?.cause;
    if (cause && line.state !== "incoming" && cause !== "the console hung up") notify(`The call has ended: ${cause}.`);
  }
  batch(() => {
    lines.value = open;
    answerByItself();
  });
}

/** It never takes the microphone from another call. For an emergency, the bridge ends the lower ones. */
function answerByItself() {
  const line = lines.value.find(({ id, state, auto_answer }) => state === "incoming" && auto_answer && !autoAnswered.has(id));
  const isAnsweringAnother = lines.value.some(({ id, state }) => state === "incoming" && autoAnswering.value.includes(id));
  if (!line || activeLine.value || isAnsweringAnother) return;
  autoAnswered.add(line.id);
  autoAnswering.value = [...autoAnswering.value, line.id];
  setTimeout(() => (autoAnswering.value = autoAnswering.value.filter((id) => id !== line.id)), autoAnswerMs);
  void attempt("answer", () => connect(line));
}

async function connect(line: Line) {
  if (connecting.has(line.id)) return;
  connecting.add(line.id);
  try {
    const exchange = async (offer: string) => (await request<LineConnection>("PUT", `${pathOf(line)}/media`, { offer })).answer;
    adopt(line, await Connection.open(settings.ice_servers, exchange));
  } finally {
    connecting.delete(line.id);
  }
}

function adopt(line: Line, connection: Connection) {
  if (!connections.has(line.id) && !line.held) selectedCall.value = line.call;
  connections.get(line.id)?.close();
  connections.set(line.id, connection);
  openMouth();
}

/** Holds the call that one is in, since the microphone serves one at a time. */
export async function makeRoom(except?: Line) {
  const line = activeLine.value;
  if (!line || line.id === except?.id) return;
  await request("PUT", `${pathOf(line)}/hold`, { held: true }).catch(() => {
    throw new Error("your present call cannot be put on hold; finish it first");
  });
}

let dialling = false;

export async function dial(number: string) {
  if (dialling) return;
  dialling = true;
  try {
    await makeRoom();
    await dialNow(number);
  } finally {
    dialling = false;
  }
}

/** An emergency waits for nothing: the bridge ends the lower calls itself. */
export async function dialNow(number: string) {
  let line: Line | undefined;
  const connection = await Connection.open(settings.ice_servers, async (offer) => {
    const made = await request<LineConnection>("POST", `/phones/${phoneId()}/lines`, { number, offer });
    line = made.line;
    return made.answer;
  });
  if (line) adopt(line, connection);
}

export const answer = (line: Line) => makeRoom().then(() => connect(line));
export const hangUp = (line: Line) => request("DELETE", pathOf(line));
export const press = (line: Line, keys: string) => request("POST", `${pathOf(line)}/keys`, { keys });

export async function hold(line: Line, held: boolean) {
  if (!held) await makeRoom(line);
  await request("PUT", `${pathOf(line)}/hold`, { held });
}

function openMouth() {
  const line = activeLine.value;
  const on = (!muted.value && !releasing.value) || pushing.value;
  for (const [id, connection] of connections) connection.speak(on && id === line?.id);
}

/** When each line was first seen without a connection, or last seen on hold. */
const excused = new Map<string, number>();

function renewalDelayMs(connection: Connection | undefined) {
  if (!connection) return unconnectedMs;
  return connection.hasHeard ? renewAfterMs : firstAudioMs;
}

async function check() {
  await Promise.all([...connections.values()].map((connection) => connection.measure()));
  const waitsForAudio = ({ id }: Line) => performance.now() - (connections.get(id)?.lastPacket ?? Infinity) > autoAnswerMs;
  const silent = lines.value.filter((line) => line.state === "incoming" && waitsForAudio(line)).map(({ id }) => id);
  for (const line of lines.value.filter(({ state }) => state !== "incoming")) {
    const connection = connections.get(line.id);
    if (line.held || !excused.has(line.id)) excused.set(line.id, performance.now());
    const quiet = performance.now() - Math.max(connection?.lastPacket ?? 0, excused.get(line.id) ?? 0);
    const wasSilent = silentLines.value.includes(line.id);
    const isSilent = connection?.hasHeard ? quiet > lostAfterMs : wasSilent || quiet > firstAudioMs;
    if (isSilent && !line.held) silent.push(line.id);
    const overdue = quiet > renewalDelayMs(connection);
    const failedOnHold = line.held && (connection?.hasFailed ?? true);
    if (overdue || failedOnHold || connection?.hasOldMicrophone) renew(line);
  }
  if (silent.join() !== silentLines.value.join()) silentLines.value = silent;
  for (const id of excused.keys()) if (!lines.value.some((line) => line.id === id)) excused.delete(id);
}

let lastRenewal = -Infinity;

function renew(line: Line) {
  if (dialling || performance.now() - lastRenewal < 1000) return;
  lastRenewal = performance.now();
  connect(line).catch(() => {}); // the next check tries again
}

export async function startPhone() {
  void prepareMicrophone();
  effect(openMouth);
  effect(() => void (sessionStorage.muted = muted.value));
  const rings = computed(() => ringingLines.value.length > 0);
  effect(() => (rings.value ? loop(ringing) : undefined));
  settings = await get<PhoneSettings>("/phones/settings").catch(() => settings);
  for (;;) await Promise.all([check(), sleep(checkEveryMs)]);
}
