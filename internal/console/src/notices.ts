import { signal } from "@preact/signals";

export interface Notice {
  text: string;
  bad: boolean;
}

const shownForMs = 8000;

export const notices = signal<Notice[]>([]);

export function dismiss(notice: Notice) {
  notices.value = notices.value.filter((other) => other !== notice);
}

export function notify(text: string, bad = false) {
  const notice = { text, bad };
  notices.value = [...notices.value.filter((other) => other.text !== text).slice(-2), notice];
  setTimeout(() => dismiss(notice), shownForMs);
}

/** Runs what a button asks for, says why if it fails, and reports whether it worked. */
export async function attempt(what: string, work: () => Promise<unknown>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    notify(`Cannot ${what}: ${error instanceof Error ? error.message : error}.`, true);
    return false;
  }
}
