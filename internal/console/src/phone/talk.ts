import { request, sleep, statusOf } from "../api";
import { attempt } from "../notices";
import { calls, shownCall } from "../state";
import type { Command } from "../types";
import { activeLine, pushing, releasing } from "./phone";

/** They must arrive in order. */
let commands: Promise<unknown> = Promise.resolve();

const send = (call: number, action: Command["action"]) => request("POST", `/calls/${call}/commands`, { action });

export function pushToTalk(down: boolean) {
  if (down === pushing.value || (down && !activeLine.value)) return;
  pushing.value = down;
  const call = [shownCall.value, ...(calls.value ?? [])].find((candidate) => candidate?.id === activeLine.value?.call);
  if (!down) letGo();
  else if (call?.floor) {
    sessionStorage.askedIn = call.id;
    commands = commands.then(() => attempt("ask for the floor", () => send(call.id, "request_floor")));
  }
}

/** Keeps the microphone shut, and keeps trying, until the bridge has answered. */
function letGo() {
  const call = Number(sessionStorage.askedIn);
  if (!call) return;
  releasing.value = true;
  const isAnswered = () => send(call, "release_floor").then(() => true, (error) => statusOf(error) >= 400 && statusOf(error) < 500);
  commands = commands.then(async () => {
    while (!(await isAnswered())) await sleep(300);
    releasing.value = false;
    if (!pushing.value) sessionStorage.removeItem("askedIn");
  });
}

/** During a call the space bar is for talking, wherever nothing is being typed. Enter still presses a button. */
export function startTalking() {
  letGo(); // of a floor that was held when the page was reloaded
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
