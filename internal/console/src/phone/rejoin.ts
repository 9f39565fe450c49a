// A line that breaks for good, as when the bridge restarts, is made again.

import { signal } from "@preact/signals";
import { get, request, sleep, statusOf } from "../api";
import { notify } from "../notices";
import { calls } from "../state";
import type { Call, Line } from "../types";
import { activeLine, dial } from "./phone";

const giveUpAfterMs = 10 * 60_000;

/** What it takes to get back into a call. It is kept across a reload of the page. */
interface Way {
  line: Line;
  call?: Pick<Call, "id" | "number" | "kind" | "started">;
}

let ways: Way[] = JSON.parse(sessionStorage.ways ?? "[]");

/** The number that is being dialled again. Clearing it gives up. */
export const rejoining = signal<string | undefined>(undefined);

function remember(open: Line[]) {
  ways = open.map((line) => {
    const call = calls.data.peek()?.find(({ id }) => id === line.call);
    const known = ways.find((way) => way.line.id === line.id)?.call;
    return { line, call: known ?? (call && { id: call.id, number: call.number, kind: call.kind, started: call.started }) };
  });
  sessionStorage.ways = JSON.stringify(ways);
}

// A line is often there before the list has its call.
calls.data.subscribe(() => remember(ways.map((way) => way.line)));

export const forgetLines = () => remember([]);

export function noteLines(all: Line[]) {
  for (const way of ways) {
    const line = all.find(({ id }) => id === way.line.id);
    if (line && !line.broken) continue;
    if (way.line.held) notify(`Your call to ${way.call?.number ?? way.line.peer_number}, which was on hold, has broken off.`, true);
    else void rejoin(way);
  }
  remember(all.filter((line) => line.state === "active" || line.state === "calling"));
}

async function rejoin({ line, call }: Way) {
  const number = call?.number ?? line.dialled ?? "";
  rejoining.value = number;
  const deadline = performance.now() + giveUpAfterMs;
  const isWanted = () => rejoining.value === number && !activeLine.value;
  while (isWanted() && performance.now() < deadline) {
    try {
      await comeBack({ line, call });
      break;
    } catch (error) {
      // After a restart, the other phones may not have registered again yet.
      if ([401, 403, 404].includes(statusOf(error))) break;
    }
    await sleep(1000);
  }
  if (rejoining.value === number) rejoining.value = undefined;
}

/** Never dials an emergency number by itself: the alert may have ended, and that would raise a new one. */
async function comeBack({ line, call }: Way) {
  const running = (await get<Call[]>("/calls")).some(({ id, started }) => id === call?.id && started === call.started);
  if (call?.kind === "conference") await dial(call.number);
  else if (call && call.kind !== "emergency" && line.dialled) await dial(line.dialled);
  else if (!running) notify(call?.kind === "emergency" ? "The emergency call is gone. If the danger stands, raise the alert again." : "The call is gone.", true);
  else if (call?.kind !== "emergency") await request("POST", `/calls/${call?.id}/join`);
}
