import { signal } from "@preact/signals";
import { get, sleep, statusOf } from "./api";

const leastPauseMs = 100;

/** Something that is fetched again and again, and sooner when an event says that it has changed. */
export class Resource<T> {
  readonly data = signal<T | undefined>(undefined);
  readonly fetched = signal(0);
  private wake = () => {};
  private due = false;

  constructor(
    private readonly path: () => string | undefined,
    private readonly pauseMs: (data: T | undefined) => number,
  ) {}

  get value() {
    return this.data.value;
  }

  refresh() {
    this.due = true;
    this.wake();
  }

  async follow() {
    let last: string | undefined;
    for (;;) {
      const path = this.path();
      if (path !== last) this.data.value = undefined;
      last = path;
      this.due = false;
      const began = performance.now();
      if (path) await this.fetch(path, began);
      // However many events come, a slow answer is not asked for again at once.
      await sleep(Math.max(leastPauseMs, performance.now() - began));
      if (!this.due) await Promise.race([sleep(this.pauseMs(this.data.peek())), new Promise<void>((wake) => (this.wake = wake))]);
    }
  }

  private async fetch(path: string, began: number) {
    try {
      const data = await get<T>(path);
      if (path !== this.path()) return;
      this.data.value = data;
      this.fetched.value = began;
    } catch (error) {
      if ([403, 404].includes(statusOf(error))) this.data.value = undefined;
    }
  }
}
