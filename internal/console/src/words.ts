import type { Call, Direction, Fix, Named, Reach, Recording } from "./types";

export type Mood = "good" | "bad" | "warn" | "quiet" | "live";

const causes: Record<string, string> = {
  no_media: "no audio has arrived",
  audio_stopped: "audio has stopped",
  unplayable: "the audio cannot be played",
  signs_of_life_stopped: "nothing arrives any more",
  loss: "too many packets are lost",
  reported_loss: "the phone reports heavy loss",
  not_arriving: "our audio does not reach the phone",
  reports_stopped: "the phone's reports have stopped",
  on_hold: "on hold, or not sending",
  no_reports: "the phone sends no reports",
  detection_too_slow: "a break would be found too late",
  too_late: "the audio comes too late",
  comfort_noise_stopped: "the quiet phone has stopped sending",
  packets_unreceived: "the phone sends audio that does not arrive",
  rtcp_bye: "the phone has ended its stream",
  gaps: "too little of the audio can be played",
  looping: "old audio is being repeated",
  constant_audio: "the audio never changes",
  voice_withheld: "speaks, and is not heard",
  pings_unanswered: "the phone does not answer our pings",
  reported_discards: "the phone discards our audio",
  send_failed: "the bridge cannot send to the phone",
  unproved_beyond_gateway: "not confirmed by key",
  supervision_stalled: "the bridge stalled",
  bridge_restarted: "the bridge was restarted, or another took over",
  cluster_out_of_reach: "this bridge has lost touch with its cluster",
  supervision_failed: "supervision failed",
  member_left: "a member left",
  not_confirmed: "a member did not confirm",
  by_invoker: "stopped by its invoker",
};

export const causeInWords = (cause = "") => causes[cause] ?? cause.replaceAll("_", " ");

export function verdictOf(direction: Direction): [Mood, string] {
  switch (direction.state) {
    case "good":
      return ["good", "good"];
    case "bad":
      return ["bad", causeInWords(direction.cause)];
    case "pending":
      return ["warn", direction.cause === "voice_withheld" ? causeInWords(direction.cause) : "no evidence yet"];
    case "unsupervised":
      return ["quiet", "cannot be checked"];
  }
}

const evidenceInWords: Record<NonNullable<Direction["evidence"]>, string> = {
  audio: "by audio",
  comfort_noise: "by comfort noise",
  signs_of_life: "by signs of life",
  rtcp: "by RTCP",
  pings: "by pings alone",
  pings_and_rtcp: "by pings and RTCP",
};

const extentInWords: Record<NonNullable<Direction["reach"]>, string> = {
  phone: "up to the phone",
  gateway: "only up to the gateway",
  gateway_vouches: "up to a gateway that vouches",
  gateway_and_key: "up to the gateway, then by key",
};

/** What a verdict rests on, and how far that reaches. */
export const basisOf = ({ evidence, reach }: Direction) => (evidence && reach ? `${evidenceInWords[evidence]}, ${extentInWords[reach]}` : "");

/** How soon a break would be found. */
export function detectionOf({ detection_ms, stream_detection_ms, evidence }: Direction): string | undefined {
  if (!detection_ms) return undefined;
  const seconds = (ms: number) => `${Number((ms / 1000).toFixed(1))} s`;
  const path = `A break is found within ${seconds(detection_ms)}.`;
  if (evidence === "pings") return `${path} A break of the audio alone is not found.`;
  return stream_detection_ms && stream_detection_ms > detection_ms ? `${path} A break of the audio alone may take ${seconds(stream_detection_ms)}.` : path;
}

export function assuranceOf({ avc }: Call, fresh: boolean): [Mood, string] {
  if (!fresh) return ["warn", "AVC unknown"];
  if (avc?.warning) return ["bad", "AVC warning"];
  if (avc?.state === "assured") return ["good", "AVC assured"];
  return avc?.state === "broken" ? ["bad", "AVC not assured"] : ["quiet", "AVC off"];
}

export const reachInWords: Record<Reach, [Mood, string]> = {
  told: ["good", "told"],
  answered: ["warn", "answered, no audio yet"],
  waiting: ["warn", "waiting"],
  calling: ["warn", "calling"],
  connected: ["good", "reached"],
  unreached: ["bad", "not reached"],
  lost: ["bad", "calling back"],
  left: ["quiet", "left"],
};

export const kinds: Record<Call["kind"] | Recording["kind"], string> = {
  conference: "Conference",
  direct: "Direct call",
  driver_to_controller: "Driver to controller",
  emergency: "Emergency call",
  alert: "Alert messages",
};

export const capital = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

export const titleOf = (who: Named) => (who.function ? capital(who.function) : who.name);

export function callTitle(call: Call): string {
  const driver = call.members.find((member) => member.name === call.driver);
  if (call.driver) return driver ? titleOf(driver) : call.driver;
  if (call.kind === "direct") return [...call.members, ...call.called].map(({ name }) => name).join(" and ") || call.number;
  return call.kind === "emergency" ? "Emergency call" : `${call.number} ${capital(call.name?.split(/[:,;]/)[0] ?? "conference")}`;
}

export function placeOf(fix: Fix | undefined): string {
  if (!fix) return "";
  const spot = fix.km !== undefined ? `km ${fix.km.toFixed(1)}` : `${fix.lat?.toFixed(4)}, ${fix.lon?.toFixed(4)}`;
  const speed = fix.speed_kmh === undefined ? "" : `${Math.round(fix.speed_kmh)} km/h`;
  return [`${fix.section ?? ""} ${spot}`.trim(), speed, fix.stale && "stale"].filter(Boolean).join(", ");
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const two = (value: number) => String(Math.floor(value)).padStart(2, "0");
  return seconds < 3600 ? `${Math.floor(seconds / 60)}:${two(seconds % 60)}` : `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

export const timeOfDay = (time: string) => new Date(time).toLocaleTimeString(undefined, { hour12: false });

export const count = (number: number, thing: string) => `${number} ${thing}${number === 1 ? "" : "s"}`;
