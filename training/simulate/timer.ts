import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { computeQuantiles } from "../../numerics/statistics.ts";
import { type ShardStore, writeAtomically } from "./store/store.ts";

/** How many timed tasks give a first estimate, and how many a settled one, after the JIT compiler has warmed up. */
const TASKS = { first: 5, settled: 200 };
/** A quantile near the median ignores the slow tasks that had to start a thread. */
const QUANTILE = 0.4;

/** Times a simulator's runs. A store keeps its first settled measurement, so that what depends on it can be repeated. */
export interface Timer {
  record(secondsPerRun: number): void;
  secondsPerRun(): Promise<number | undefined>;
}

export function createTimer(store: ShardStore | undefined): Timer {
  const timings: number[] = [];
  return {
    record: (seconds) => void timings.push(seconds),
    async secondsPerRun() {
      const measured = timings.length >= TASKS.first ? computeQuantiles(timings, [QUANTILE])[0] : undefined;
      if (!store) return measured;
      const path = join(store.folder, "seconds-per-run");
      const stored = Number(await readFile(path, "utf8").catch(() => undefined));
      if (stored > 0) return stored;
      if (timings.length >= TASKS.settled) await writeAtomically(store.root, path, `${measured}\n`);
      return measured;
    },
  };
}
