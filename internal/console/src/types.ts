// The parts of /openapi.json that the console uses.

export interface Login {
  name: string;
  role?: string;
  administrator: boolean;
  controller: boolean;
  recordings: boolean;
  has_phone: boolean;
}

export interface Fix {
  lat?: number;
  lon?: number;
  line?: string;
  km?: number;
  speed_kmh?: number;
  direction?: "up" | "down";
  section?: string;
  stale: boolean;
}

export interface Direction {
  state: "unsupervised" | "pending" | "good" | "bad";
  cause?: string;
  detection_ms?: number;
  evidence?: "audio" | "comfort_noise" | "signs_of_life" | "rtcp" | "pings" | "pings_and_rtcp";
  reach?: "phone" | "gateway" | "gateway_vouches" | "gateway_and_key";
  stream_detection_ms?: number;
}

export interface Named {
  name: string;
  function?: string;
}

export interface Member extends Named {
  id: number;
  guest: boolean;
  trunk?: string;
  held: boolean;
  speaking: boolean;
  location?: Fix;
  floor?: { may_talk: boolean; monitor: boolean; priority: number; time_left_s?: number };
  avc?: { supervised: boolean; owes_acknowledgement: boolean; uplink: Direction; downlink: Direction };
  link: { codec: string; packets_expected: number; packets_lost: number; jitter_ms?: number; downlink_loss?: number; round_trip_ms?: number };
}

export type Reach = "told" | "waiting" | "calling" | "answered" | "connected" | "unreached" | "lost" | "left";
export type CallKind = "conference" | "direct" | "driver_to_controller" | "emergency";

export interface Call {
  id: number;
  number: string;
  name?: string;
  kind: CallKind;
  priority: number;
  ringing: boolean;
  started: string;
  alert?: string;
  driver?: string;
  members: Member[];
  called: (Named & { state: Reach; cause?: string; place_in_queue?: number })[];
  floor?: { limit: number; moderated: boolean; by_voice: boolean; talkers: number[]; waiting: number[] };
  avc?: { mode: "positive" | "negative"; state: "off" | "assured" | "broken"; warning: boolean };
  recording?: string;
}

export interface Sender extends Named {
  location?: Fix;
}

export interface Alert {
  id: string;
  number: string;
  areas: string[];
  raised_by: Sender;
  raised: string;
  ended?: string;
  ended_by?: string;
  call?: number;
  members: (Sender & { reason: string; state: Reach; cause?: string })[];
}

export interface Message {
  id: number;
  time: string;
  from: Sender;
  text: string;
  spoken?: boolean;
  attachment?: { name: string; content_type: string; size: number };
  receipts: { name: string; state: "pending" | "delivered" | "read" }[];
  unread: number;
}

export interface User {
  id: string;
  role?: string;
  functional_numbers: string[];
  function?: string;
  phones: number;
  busy: boolean;
}

export interface Train extends Named {
  train?: string;
  location: Fix;
}

export interface Area {
  name: string;
  section: boolean;
  line?: string;
  from_km?: number;
  to_km?: number;
  controllers: { desk: string }[];
}

export interface Room {
  number: string;
  name?: string;
  kind: CallKind;
  messages?: { name: string; text: string }[];
}

export interface Controller {
  when: "previous" | "present" | "next" | "nearby" | "fallback";
  section?: string;
  role: string;
  number: string;
  function?: string;
  user?: string;
}

export interface Line {
  id: string;
  state: "incoming" | "calling" | "active" | "ended";
  held: boolean;
  call?: number;
  dialled?: string;
  peer_number?: string;
  peer_name?: string;
  auto_answer?: boolean;
  cause?: string;
  broken?: boolean;
}

export interface PhoneSettings {
  ice_servers: RTCIceServer[];
  warning: ToneStep[];
}

export interface ToneStep {
  hz: number;
  seconds: number;
}

export interface Recording {
  id: string;
  kind: CallKind | "alert";
  number: string;
  started: string;
  ended?: string;
  state: "running" | "complete" | "incomplete" | "interrupted";
  parties: { name: string; train?: string }[];
}

/** An event of the stream, or a line of a journal. */
export interface Happening {
  kind: string;
  at_ms: number;
  call?: number;
  member?: number;
  name?: string;
  cause?: string;
  text?: string;
  fault?: boolean;
}
