/** A rough forecast of a training's length, from timings on two cores of a server. */
import { type Effort, STEPS_BY_EFFORT } from "./fit/effort.ts";
import { listLargerCounts } from "./fit/growth.ts";
import type { Settings } from "./fit/settings.ts";
import { type Budget, listOrders } from "./simulate/budget.ts";
import type { Simulator } from "./simulate/simulator.ts";

/** All that a training's length depends on. */
export interface Workload {
  readonly simulator: Simulator;
  readonly budget: Budget;
  readonly settings: Settings;
  readonly memory: number;
  /** No count of simulations was given, so the budget's may grow. */
  readonly isOpen: boolean;
}

/**
 * Fitting `rows` narrow rows takes `fixed` seconds, and `perEffort` more for each unit of effort. The time grows as a
 * power of the rows, and doubles at a width of `values`. The forecast runs from `least` to `most` times that.
 */
const TIMING = { fixed: 20, perEffort: 45, rows: 20_000, power: 0.6, values: 1500, least: 0.7, most: 3 };

/** The least and most seconds for fitting, calibrating and testing. Which it is depends on the candidates that are needed. */
function estimateFitting(rows: number, values: number, effort: Effort): [number, number] {
  const size = (rows / TIMING.rows) ** TIMING.power * (1 + values / TIMING.values);
  const seconds = size * (TIMING.fixed + TIMING.perEffort * STEPS_BY_EFFORT[effort]);
  return [TIMING.least * seconds, TIMING.most * seconds];
}

const UNITS = [
  ["days", 86_400],
  ["hours", 3600],
  ["minutes", 60],
] as const;

/** Such as "2 to 5 minutes". */
export function describeDuration([least, most]: readonly [number, number]): string {
  const [unit, seconds] = UNITS.find(([, size]) => most >= 2 * size) ?? ["seconds", 1];
  const [low, high] = [least, most].map((time) =>
    Math.max(1, Number((time / seconds).toPrecision(time < 10 * seconds ? 1 : 2))),
  );
  return low === high ? `${high} ${unit}` : `${low} to ${high} ${unit}`;
}

/** Says how long the stages after simulating will take, for `rows` simulations of `values` numbers each. */
export function forecastFitting(rows: number, values: number, { effort, reporter }: Settings): void {
  reporter.note?.(`This will take roughly ${describeDuration(estimateFitting(rows, values, effort))}.`);
}

/** Says how long the whole training will take, as soon as a run's time is known. */
export function forecast({ simulator, budget, settings, memory, isOpen }: Workload): void {
  simulator.onShard = async () => {
    const seconds = await simulator.timer.secondsPerRun();
    if (seconds === undefined || !simulator.onShard) return;
    simulator.onShard = undefined;
    const counts = [budget.fit.count, ...(isOpen ? listLargerCounts(seconds, simulator.width, memory) : [])];
    const others = listOrders(budget).reduce((sum, { count }) => sum + count, 0) - budget.fit.count;
    const lanes = await simulator.lanes();
    const estimate = (count: number, end: number): number =>
      ((count + others) * seconds) / lanes + estimateFitting(count, simulator.width, settings.effort)[end];
    const duration = describeDuration([estimate(counts[0], 0), estimate(counts[counts.length - 1], 1)]);
    const stored = simulator.made < simulator.tally.runs ? ", or less with the runs that are stored" : "";
    settings.reporter.note?.(`This will take roughly ${duration}${stored}.`);
  };
}
