import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { attempt } from "../notices";
import { now, simulated } from "../state";
import type { Named } from "../types";
import { duration, titleOf, type Mood } from "../words";

/** Each mood has a shape as well as a colour. */
const marks: Record<Mood, string> = { good: "✓", bad: "✕", warn: "▲", quiet: "○", live: "●" };

export function Badge({ is: [mood, text] }: { is: [Mood, string] }) {
  return (
    <span class={`badge ${mood}`}>
      <span aria-hidden="true">{marks[mood]}</span> {text}
    </span>
  );
}

interface ActionProps {
  /** Completes "Cannot …", and names the button for a screen reader. */
  what: string;
  does: () => Promise<unknown>;
  class?: string;
  children: ComponentChildren;
}

/** A button that says why if what it does fails. */
export function Action({ what, does, class: look, children }: ActionProps) {
  const busy = useSignal(false);
  const click = async () => {
    if (busy.value) return;
    busy.value = true;
    await attempt(what, does);
    busy.value = false;
  };
  return (
    <button type="button" class={look} title={what} aria-busy={busy.value} onClick={click}>
      {children}
    </button>
  );
}

export function Dialog({ title, onClose, children }: { title: string; onClose: () => void; children: ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} onClose={onClose} aria-label={title}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}

/** An Action that asks first. The harmless choice has the focus. */
export function Confirmed({ question, yes, ...action }: ActionProps & { question: string; yes: string }) {
  const asking = useSignal(false);
  const close = () => (asking.value = false);
  return (
    <>
      <button type="button" class={action.class} onClick={() => (asking.value = true)}>
        {action.children}
      </button>
      {asking.value && (
        <Dialog title={question} onClose={close}>
          <div class="row end">
            <button type="button" onClick={close}>
              Cancel
            </button>
            <Action class="danger solid" what={action.what} does={() => action.does().finally(close)}>
              {yes}
            </Action>
          </div>
        </Dialog>
      )}
    </>
  );
}

export function Who({ who, note, children }: { who: Named; note?: string; children?: ComponentChildren }) {
  const details = [who.function && who.name, note].filter(Boolean).join(" · ");
  return (
    <span class="who">
      <bdi class="name">{titleOf(who)}</bdi>
      <small>
        {simulated.value?.[who.name] !== undefined && <span class="tag">simulated</span>} <bdi>{details}</bdi> {children}
      </small>
    </span>
  );
}

export function Since({ time }: { time: string }) {
  now.value; // so that it ticks
  return <time dateTime={time}>{duration(Date.now() - Date.parse(time))}</time>;
}
