/** Gathers a budget's simulations in the form that the pipeline takes. */

import { type Pairs, pickRows } from "../../numerics/rows.ts";
import { InputError } from "../../problem/errors.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import type { Budget, Levels, Order } from "./budget.ts";
import type { Gathered, Simulator } from "./simulator.ts";
import { type Bounds, shardBounds } from "./store/shard.ts";
import { planTestRuns } from "./test-runs.ts";

/** Fitting holds a table about this many times over: as it was simulated, and as the network sees it. */
const COPIES = 3;
/** The longest array that every platform allows. */
const MOST_VALUES = 2 ** 30;
/** Streaming is refused where memory holds fewer runs than this. */
const LEAST_STREAMED = 100;

/** A pair counts only where both of its runs worked. */
function matchRuns(fine: Gathered, coarse: Gathered): [Pairs, Pairs] {
  const within = (own: Gathered, other: Gathered): Pairs => {
    const others = new Set(other.runs);
    const rows = [...own.runs.keys()].filter((i) => others.has(own.runs[i]));
    return { theta: pickRows(own.theta, rows), x: pickRows(own.x, rows) };
  };
  return [within(fine, coarse), within(coarse, fine)];
}

/** Consecutive shards, in groups of about equal size that each hold `most` runs at most. */
function groupShards(bounds: Bounds, count: number, most: number): Bounds[] {
  const size = count / Math.ceil(count / most);
  const windows: Bounds[number][][] = [];
  for (const shard of bounds) {
    const index = Math.floor(shard.start / size);
    windows[index] = [...(windows[index] ?? []), shard];
  }
  return windows.filter(Boolean);
}

/**
 * `megabytes` is how much of the fitting simulations may be held at once. Any more are read from the store in turn.
 * `gathered` is those simulations, where they are at hand already.
 */
export async function gatherSimulations(
  simulator: Simulator,
  budget: Budget,
  megabytes: number,
  gathered?: Pairs,
): Promise<Simulations> {
  const { fit, calibration, levels } = budget;
  const most = Math.floor(Math.min(MOST_VALUES, (megabytes * 2 ** 20) / (4 * COPIES)) / simulator.width);
  const streams = fit.count > most && simulator.store !== undefined && !levels && most >= LEAST_STREAMED;
  const inMemory = {
    simulations: streams ? 0 : fit.count,
    calibration: calibration.count,
    cheapSimulations: levels?.base.count ?? 0,
  };
  for (const [name, count] of Object.entries(inMemory)) {
    const limit = name === "calibration" ? Math.floor(MOST_VALUES / simulator.width) : most;
    if (count <= limit) continue;
    const rule = `"${name}" can be ${limit} at most for this problem in ${megabytes} MB of memory`;
    throw new InputError(name, `${rule}, but got ${count}. With a store, plain training can stream more.`);
  }
  const gather = ({ series, count }: Order): Promise<Gathered> => simulator.gather(series, count);
  const gatherRest = async (): Promise<Pick<Simulations, "calibration" | "test">> => ({
    calibration: await gather(calibration),
    test: await gather(await planTestRuns(simulator, budget)),
  });
  if (levels) {
    const base = await gather(levels.base);
    const pairs: [Pairs, Pairs][] = [];
    for (const [fine, coarse] of levels.pairs) pairs.push(matchRuns(await gather(fine), await gather(coarse)));
    return { fit: pairs[pairs.length - 1][0], levels: { base, pairs }, ...(await gatherRest()) };
  }
  if (!streams) return { fit: gathered ?? (await gather(fit)), ...(await gatherRest()) };
  let rows = 0;
  await simulator.ensure(fit.series, fit.count, ({ theta, failures }) => {
    rows += theta.count - failures.length;
  });
  // The first window stays in memory beside whichever other is in use.
  const windows = groupShards(shardBounds(fit.count, simulator.width), fit.count, most / 2);
  const [first, ...others] = windows.map((bounds) => () => simulator.gather(fit.series, bounds));
  return { fit: await first(), stream: { rows, windows: others }, ...(await gatherRest()) };
}

/** The simulations that an estimator is fitted and selected on. */
export interface FitSimulations {
  readonly fit: Pairs;
  /** Where there are more than memory holds: how many in all, and the windows that follow `fit`. */
  readonly stream?: { readonly rows: number; readonly windows: readonly (() => Promise<Pairs>)[] } | undefined;
  /** For multilevel training: the cheapest runs, and the paired sets. The last set's finer side is `fit`. */
  readonly levels?: Levels<Pairs> | undefined;
}

export interface Simulations extends FitSimulations {
  /** For the information test, which makes a few more runs. A table has none. */
  readonly simulator?: Simulator;
  readonly calibration: Pairs;
  /** How many independent clusters the calibration rows form, where some share their parameters. */
  readonly calibrationClusters?: number | undefined;
  readonly test: Pairs;
  readonly origin?: Pick<Manifest["provenance"], "table" | "recipe" | "failures" | "problem">;
}
