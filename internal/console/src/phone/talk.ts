import { request } from "../api";
import { attempt } from "../notices";
import { calls, shownCall } from "../state";
import { activeLine, pushing } from "./phone";

/** The call whose floor was asked for, and the commands, which must arrive in order. */
let askedIn: number | undefined;
let commands: Promise<unknown> = Promise.resolve();

function send(call: number, action: string) {
  commands = commands.then(() => attempt("use the floor", () => request("POST", `/calls/${call}/commands`, { action })));
}

export function pushToTalk(down: boolean) {
  if (down === pushing.value || (down && !activeLine.value)) return;
  pushing.value = down;
  const call = [shownCall.value, ...(calls.value ?? [])].find((candidate) => candidate?.id === activeLine.value?.call);
  if (down && call?.floor) send((askedIn = call.id), "request_floor");
  else if (!down && askedIn !== undefined) {
    send(askedIn, "release_floor");
    askedIn = undefined;
  }
}

/** During a call the space bar is for talking, wherever nothing is being typed. Enter still presses a button. */
export function talkBySpaceBar() {
  const isForTalking = (event: KeyboardEvent) =>
    event.code === "Space" && (activeLine.value || pushing.value) && !(event.target instanceof Element && event.target.closest("input, textarea, select"));
  for (const kind of ["keydown", "keyup"] as const) {
    addEventListener(kind, (event) => {
      if (isForTalking(event)) event.preventDefault();
      if (isForTalking(event) || (kind === "keyup" && event.code === "Space")) pushToTalk(kind === "keydown");
    });
  }
  addEventListener("blur", () => pushToTalk(false));
}
