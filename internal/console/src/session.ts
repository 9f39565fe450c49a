import { computed, signal } from "@preact/signals";
import { get, request, sleep, statusOf } from "./api";
import type { Login } from "./types";

/** Undefined until the bridge has said, and null when nobody is logged in. */
export const login = signal<Login | null | undefined>(undefined);
export const site = signal({ demo: false, simulated: false });
export const seesAll = computed(() => !!login.value && (login.value.controller || login.value.administrator));

export async function resumeSession() {
  while (login.value === undefined) {
    try {
      site.value = await (await fetch("site.json")).json();
      login.value = await get<Login>("/session");
    } catch (error) {
      if (statusOf(error) === 401) login.value = null;
      else await sleep(1000);
    }
  }
}

export async function logIn(name: string, password: string) {
  const credentials = btoa(String.fromCharCode(...new TextEncoder().encode(`${name}:${password}`)));
  login.value = await request<Login>("POST", "/session", undefined, { Authorization: `Basic ${credentials}` });
}

/** Loading the page afresh leaves nothing of one user's behind for the next. */
export function startOver() {
  sessionStorage.clear();
  location.reload();
}

/** The session has ended, or another tab has logged in as somebody else. */
export const sessionEnded = signal(false);

export async function checkSession() {
  try {
    sessionEnded.value = (await get<Login>("/session")).name !== login.value?.name;
  } catch (error) {
    if (statusOf(error) === 401) sessionEnded.value = true;
  }
}

/** A desk stays logged in for as long as its page is open. */
export async function keepSession() {
  const soonestMs = 20_000;
  const latestMs = 3_600_000;
  for (;;) {
    const renewed = await request<Login>("PUT", "/session").catch(() => undefined);
    const leftMs = renewed?.expires ? Date.parse(renewed.expires) - Date.now() : 0;
    await sleep(Math.min(Math.max(leftMs / 2, soonestMs), latestMs));
  }
}
