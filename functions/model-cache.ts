/** Opened versions, bounded in number and in bytes. One is freed only when no request is using it. */
import type { Model } from "../runtime/model.ts";
import type { Limits } from "./limits.ts";
import { stillLoading } from "./problem-details.ts";
import { LOAD_SECONDS, within } from "./waiting.ts";

export interface Loaded {
  readonly model: Model;
  readonly bytes: number;
}

/** One version of one model, which stays open until `end`. */
export interface Lease {
  readonly model: Model;
  end(): void;
}

type CacheLimits = Pick<Limits, "cachedModels" | "cachedBytes">;

interface Entry {
  readonly loading: Promise<Loaded>;
  loaded?: Loaded;
  users: number;
}

export class ModelCache {
  /** In order of use, the latest last. */
  private readonly entries = new Map<string, Entry>();
  private readonly limits: CacheLimits;

  constructor(limits: CacheLimits) {
    this.limits = limits;
  }

  get size(): number {
    return this.entries.size;
  }

  async lease(key: string, load: () => Promise<Loaded>): Promise<Lease> {
    const entry = this.entries.get(key) ?? { loading: load(), users: 0 };
    this.entries.delete(key);
    this.entries.set(key, entry);
    entry.users++;
    try {
      entry.loaded ??= await within(LOAD_SECONDS, entry.loading, stillLoading);
    } catch (error) {
      if (--entry.users === 0) {
        this.entries.delete(key);
        // A load that is merely late must still be freed.
        entry.loading.then(({ model }) => model.release()).catch(() => undefined);
      }
      throw error;
    }
    const end = (): void => {
      entry.users--;
      this.trim();
    };
    return { model: entry.loaded.model, end };
  }

  private trim(): void {
    let bytes = 0;
    for (const { loaded } of this.entries.values()) bytes += loaded?.bytes ?? 0;
    for (const [key, { loaded, users }] of this.entries) {
      const fits = this.entries.size <= this.limits.cachedModels && bytes <= this.limits.cachedBytes;
      if (fits || this.entries.size === 1) return;
      if (users > 0 || !loaded) continue;
      this.entries.delete(key);
      bytes -= loaded.bytes;
      loaded.model.release().catch(() => undefined);
    }
  }
}
