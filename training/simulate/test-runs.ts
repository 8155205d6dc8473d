/**
 * Where runs are cheap, a model is tested on more of them than its budget names. They change no graph, so they are no
 * part of the budget, and so of the recipe.
 */

import { type Budget, CALIBRATION, type Order } from "./budget.ts";
import type { Simulator } from "./simulator.ts";
import { shardBounds } from "./store/shard.ts";
import { seriesName } from "./task.ts";

/** With 7,000 calibration scores, this many runs refuse a coverage of 87% at the 90% level 99 times in 100. */
export const GATE_RUNS = 6000;
/** A likelihood whose sd is 20% off is then about 10 standard errors from a right one. */
const LIKELIHOOD_RUNS = 4000;
/** The most seconds that a cheap run takes. The further runs then cost two cores about 15 s. */
const CHEAP_SECONDS = 0.005;

/** Whether the order's runs are cheap to make, or else are in the store already. */
export async function isAffordable(simulator: Simulator, { series, count }: Order): Promise<boolean> {
  const seconds = await simulator.timer.secondsPerRun();
  if (seconds !== undefined && seconds <= CHEAP_SECONDS) return true;
  const [last] = shardBounds(count, simulator.width).slice(-1);
  return ((await simulator.store?.read(seriesName(series), last.start))?.theta.count ?? 0) >= last.count;
}

/** The test runs of a training. Call it after the other runs, which time the simulator. */
export async function planTestRuns(simulator: Simulator, { fit, calibration, test, levels }: Budget): Promise<Order> {
  // With a small calibration set, its own error hides whatever more runs could show of the coverage.
  const forGate = calibration.count >= CALIBRATION.least ? GATE_RUNS : 0;
  const forLikelihood = simulator.schema.logLikelihood ? LIKELIHOOD_RUNS - fit.count - calibration.count : 0;
  const wanted = { ...test, count: Math.max(test.count, forGate, forLikelihood) };
  return !levels && (await isAffordable(simulator, wanted)) ? wanted : test;
}
