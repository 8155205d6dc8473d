/** Bounds the requests that run and wait. One that cannot start soon is refused, since a late answer is of no use. */

import { busy } from "./problem-details.ts";
import { within } from "./waiting.ts";

const WAIT_SECONDS = 10;

export class Admission {
  running = 0;
  private readonly queue = new Set<() => void>();
  private readonly limits: { readonly running: number; readonly waiting: number };

  constructor(limits: Admission["limits"]) {
    this.limits = limits;
  }

  get waiting(): number {
    return this.queue.size;
  }

  private async waitForTurn(): Promise<void> {
    if (this.running < this.limits.running) return void this.running++;
    if (this.queue.size >= this.limits.waiting) throw busy();
    let start = (): void => undefined;
    const started = new Promise<void>((resolve) => {
      start = resolve;
    });
    this.queue.add(start);
    await within(WAIT_SECONDS, started, busy).catch((error) => {
      // Unless its turn came at the very deadline.
      if (this.queue.delete(start)) throw error;
    });
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    await this.waitForTurn();
    try {
      return await work();
    } finally {
      const [next] = this.queue;
      if (this.queue.delete(next)) next();
      else this.running--;
    }
  }
}
