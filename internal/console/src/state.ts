import { computed, signal } from "@preact/signals";
import { Resource } from "./resource";
import { login, seesAll, site } from "./session";
import type { Alarm, Alert, Area, Call, Controller, Message, Room, StreamEvent, Train, Trunk, User } from "./types";

/** What was fetched longer ago than this vouches for nothing. */
const freshForMs = 2500;

/** The clock of performance.now(), four times a second. */
export const now = signal(performance.now());

export const selectedCall = signal<number | undefined>(undefined);
export const selectedAlert = signal<string | undefined>(undefined);

const onlyIf = (condition: () => unknown, path: string) => () => (condition() ? path : undefined);
const always = (path: string) => () => path;
const every = (ms: number) => () => ms;
const memberCount = (calls: Call[] = []) => calls.reduce((sum, call) => sum + call.members.length, 0);

export const calls = new Resource<Call[]>(always("/calls"), (all) => 800 + 2 * memberCount(all));
export const alerts = new Resource<Alert[]>(always("/alerts"), every(2000));
export const trains = new Resource<Train[]>(always("/positions"), (all) => 1000 + (all?.length ?? 0));
export const users = new Resource<User[]>(onlyIf(() => seesAll.value, "/users"), (all) => 3000 + (all?.length ?? 0));
export const areas = new Resource<Area[]>(always("/areas"), (all) => (all ? 60_000 : 1000));
export const rooms = new Resource<Room[]>(always("/rooms"), (all) => (all ? 60_000 : 1000));
export const alarms = new Resource<Alarm[]>(onlyIf(() => seesAll.value, "/alarms"), every(10_000));
export const trunks = new Resource<Trunk[]>(onlyIf(() => seesAll.value, "/trunks"), every(10_000));
export const simulated = new Resource<Record<string, boolean>>(onlyIf(() => site.value.simulated, "/simulation"), every(1000));
export const controllers = new Resource<Controller[]>(() => (seesAll.value ? undefined : `/users/${login.value?.name}/controllers`), every(5000));

export const activeAlerts = computed(() => alerts.value?.filter((alert) => !alert.ended) ?? []);
export const shownAlert = computed(() => activeAlerts.value.find((alert) => alert.id === selectedAlert.value));
const shownAlertId = computed(() => shownAlert.value?.id);
export const messages = new Resource<Message[]>(() => shownAlertId.value && `/alerts/${shownAlertId.value}/messages?latest=true`, every(3000));

const watchedId = computed(() => (shownAlert.value ? shownAlert.value.call : selectedCall.value));
const watched = new Resource<Call>(
  () => (watchedId.value ? `/calls/${watchedId.value}` : undefined),
  (call) => 150 + memberCount(call && [call]),
);

/** The call on the screen, which is fetched more often than the list. */
export const shownCall = computed(() => (watched.value?.id === watchedId.value && watched.value) || calls.value?.find((call) => call.id === watchedId.value));
export const shownCallIsFresh = computed(() => now.value - (watched.value?.id === watchedId.value ? watched : calls).fetched.value < freshForMs);
export const listIsFresh = computed(() => now.value - calls.fetched.value < freshForMs + 2 * memberCount(calls.value));
export const alertsAreFresh = computed(() => now.value - alerts.fetched.value < 2 * freshForMs);

const all = [calls, alerts, trains, users, areas, rooms, alarms, trunks, simulated, controllers, messages, watched];

const changedBy: Record<string, { refresh(): void }[]> = {
  call: [calls],
  member: [calls, watched, alerts],
  floor: [watched],
  avc: [calls, watched],
  alert: [alerts, messages],
  message: [messages],
  function: [users, controllers],
  contact: [users],
  alarm: [alarms],
  trunk: [trunks],
  events: all,
};

export function takeEvent(event: StreamEvent) {
  for (const resource of changedBy[event.kind.split(".")[0] ?? ""] ?? []) resource.refresh();
}

export function followState() {
  for (const resource of all) void resource.follow();
  setInterval(() => (now.value = performance.now()), 250);
  watchedId.subscribe(() => watched.refresh());
  shownAlertId.subscribe(() => messages.refresh());
}
