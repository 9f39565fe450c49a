// Short names for the API's types. `make console` generates openapi.d.ts from ../openapi.json.

import type { components } from "./openapi";

type Schemas = components["schemas"];

export type Alarm = Schemas["Alarm"];
export type Alert = Schemas["Alert"];
export type Area = Schemas["Area"];
export type Call = Schemas["Call"];
export type Command = Schemas["Command"];
export type Controller = Schemas["Controller"];
export type Direction = Schemas["Direction"];
export type Fix = Schemas["Fix"];
export type Line = Schemas["Line"];
export type LineConnection = Schemas["Connection"];
export type Login = Schemas["Login"];
export type Member = Schemas["Member"];
export type PhoneSettings = Schemas["PhoneSettings"];
export type Problem = Schemas["ErrorModel"];
export type Recording = Schemas["Recording"];
export type Room = Schemas["Room"];
export type ToneStep = Schemas["ToneStep"];
export type Train = Schemas["Train"];
export type Trunk = Schemas["Trunk"];
export type User = Schemas["User"];

// The document gives an attachment's schema an empty name, and the generator cannot follow a reference to that.
export type Message = Omit<Schemas["Message"], "attachment"> & { attachment?: Schemas[""] };

export type Named = Pick<Member, "name" | "function">;
export type Reach = Schemas["AlertMember" | "Called"]["state"];

// The OpenAPI document has no schema for the event stream or for a journal, so these two are written by hand.

export interface StreamEvent {
  kind: string;
}

export interface JournalEntry extends StreamEvent {
  at_ms: number;
  member?: number;
  name?: string;
  cause?: string;
  text?: string;
  fault?: boolean;
}
