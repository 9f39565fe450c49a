import { signal } from "@preact/signals";
import { sleep, url } from "./api";
import { renamePhone, phoneId, takeLines } from "./phone/phone";
import { forgetLines, noteLines } from "./phone/rejoin";
import { checkSession, login } from "./session";
import { takeEvent } from "./state";
import type { Line } from "./types";

/** Two heartbeats and a little. */
const silenceLimitMs = 12_000;

/** Undefined until the first attempt has come to something. */
export const connected = signal<boolean | undefined>(undefined);

/** Stays connected. While it is, this console is one of its user's phones. */
export async function followEvents() {
  for (;;) {
    await listen();
    connected.value = false;
    await sleep(700);
    await checkSession();
  }
}

function listen() {
  return new Promise<void>((ended) => {
    const source = new EventSource(url(login.value?.has_phone ? `/events?phone=${phoneId()}` : "/events"));
    const end = () => {
      clearTimeout(silence);
      source.close();
      ended();
    };
    let silence = setTimeout(end, silenceLimitMs);
    const on = (name: string, handle: (data: string) => void) =>
      source.addEventListener(name, (event) => {
        clearTimeout(silence);
        silence = setTimeout(end, silenceLimitMs);
        handle(event.data);
      });
    on("open", () => {
      connected.value = true;
      takeEvent({ kind: "events.missed" });
    });
    on("heartbeat", () => {});
    on("message", (data) => takeEvent(JSON.parse(data)));
    on("lines", (data) => {
      const all: Line[] = JSON.parse(data);
      takeLines(all);
      noteLines(all);
    });
    on("displaced", () => {
      // A copy of this tab has taken over the phone and its lines, so they are not ours to rejoin.
      forgetLines();
      renamePhone();
    });
    on("error", end);
  });
}
