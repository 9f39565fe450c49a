// Each new alert takes over the screen and makes itself heard, and each end is told.

import { computed, effect, signal } from "@preact/signals";
import { notify } from "./notices";
import { activeLine } from "./phone/phone";
import { attention, loop } from "./phone/sounds";
import { login } from "./session";
import { activeAlerts, alerts, messages, selectedAlert } from "./state";

/** The alert whose start, or latest message, nobody here has reacted to. */
const unnoticed = signal<string | undefined>(undefined);

export function followAlerts() {
  let known: string[] = [];
  effect(() => {
    const active = activeAlerts.value;
    const fresh = active.find(({ id }) => !known.includes(id));
    for (const ended of alerts.value?.filter((alert) => alert.ended && known.includes(alert.id)) ?? []) {
      queueMicrotask(() => notify(`The alert is over: ${ended.ended_by} ended it.`));
    }
    known = active.map(({ id }) => id);
    if (fresh) selectedAlert.value = fresh.id;
    if (fresh && fresh.raised_by.name !== login.peek()?.name) unnoticed.value = fresh.id;
    document.title = active.length ? "EMERGENCY – Railbridge" : "Railbridge";
  });

  const lastUnread = computed(() => messages.value?.findLast(({ receipts }) => receipts.some(({ name, state }) => name === login.value?.name && state !== "read"))?.time);
  let heralded = "";
  effect(() => {
    if (lastUnread.value && Date.parse(lastUnread.value) > (Date.parse(heralded) || 0)) {
      heralded = lastUnread.value;
      unnoticed.value = selectedAlert.peek();
    }
  });
  for (const gesture of ["pointerdown", "keydown", "click"]) addEventListener(gesture, () => (unnoticed.value = undefined));

  // In the alert's own call, the bridge's tones do it.
  const wanting = computed(() => activeAlerts.value.find(({ id }) => id === unnoticed.value));
  effect(() => {
    const isInItsCall = activeLine.value?.state === "active" && wanting.value?.call === activeLine.value.call;
    if (isInItsCall) unnoticed.value = undefined;
  });
  const sounds = computed(() => wanting.value !== undefined);
  effect(() => (sounds.value ? loop(attention) : undefined));
}
