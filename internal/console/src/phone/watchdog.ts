// A bridge that is out of reach cannot warn us, so the console does it.

import { effect, signal } from "@preact/signals";
import { calls, shownCall } from "../state";
import type { Call } from "../types";
import { activeLine, settings, silentLines } from "./phone";
import { rejoining } from "./rejoin";
import { loop } from "./sounds";

/** The news that AVC has stopped may be the very break that we have yet to notice, so it takes this long to count. */
const lingerMs = 2000;

/** Sounds until the user acknowledges it, also if the link comes back first. */
export const localWarning = signal(false);

const isUnderAVC = (call: Call | undefined) => call?.avc !== undefined && (call.avc.state !== "off" || call.avc.warning);

export function startWatchdog() {
  let assuring = false;
  let lastAssuring = 0;
  let wasLost = false;
  effect(() => {
    const line = activeLine.value;
    const lost = line ? silentLines.value.includes(line.id) : rejoining.value !== undefined;
    // The call and the list are fetched apart, and either may be the first to tell of AVC.
    const copies = [shownCall.value, ...(calls.value ?? [])].filter((call) => line && call?.id === line.call);
    if (lost && !wasLost && assuring) localWarning.value = true;
    if (copies.some(isUnderAVC)) {
      assuring = true;
      lastAssuring = performance.now();
    } else if (performance.now() - lastAssuring > lingerMs) {
      assuring = false;
    }
    wasLost = lost;
  });
  effect(() => (localWarning.value ? loop(settings.warning) : undefined));
}
