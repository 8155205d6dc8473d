/** How many runs of each series a training takes. */

import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Series } from "./task.ts";

export interface BudgetOptions {
  /** How many simulations the estimator is fitted and selected on. Default: 20,000, or more if they are cheap and help. */
  readonly simulations?: number | undefined;
  /** How many more to make for calibration. Default: half of `simulations`, from 2,000 to 10,000. */
  readonly calibration?: number | undefined;
  /** For multilevel training, how many runs of each of the problem's approximations, cheapest first. */
  readonly cheapSimulations?: number | readonly number[] | undefined;
}

export interface Order {
  readonly series: Series;
  readonly count: number;
}

export type Levels<T> = { readonly base: T; readonly pairs: readonly (readonly [fine: T, coarse: T])[] };

export interface Budget {
  readonly fit: Order;
  readonly calibration: Order;
  readonly test: Order;
  /** For multilevel training: the cheapest runs, and then each finer level's runs with their coarser twins. */
  readonly levels?: Levels<Order>;
}

const DEFAULT_SIMULATIONS = 20_000;
/** The bounds on the default calibration runs. Multilevel training has costly runs, so its lower bound is `costly`. */
export const CALIBRATION = { least: 2000, costly: 100, most: 10_000 };
/** There is one test run for every few calibration runs, up to a limit. */
const TEST = { oneIn: 5, most: 1000 };
/** The fewest runs to fit, calibrate or test on. */
const LEAST = 50;
/** With cheap runs to learn from, this many costly ones will do. */
const LEAST_COSTLY = 10;

export function planBudget({ approximations = [] }: Problem, options: BudgetOptions): Budget {
  const { simulations = DEFAULT_SIMULATIONS, calibration, cheapSimulations = [] } = options;
  const cheap = [cheapSimulations].flat().map((count) => checkWholeNumber("cheapSimulations", count, LEAST_COSTLY));
  const isMultilevel = cheap.length > 0;
  if (isMultilevel && cheap.length !== approximations.length) {
    const rule = `needs a count for each of the problem's ${approximations.length} approximations`;
    throw new InputError("cheapSimulations", `"cheapSimulations" ${rule}, but has ${cheap.length}.`);
  }
  const count = checkWholeNumber("simulations", simulations, isMultilevel ? LEAST_COSTLY : LEAST);
  const wanted = isMultilevel
    ? Math.max(CALIBRATION.costly, count)
    : Math.max(CALIBRATION.least, Math.round(count / 2));
  const calibrated = checkWholeNumber("calibration", calibration ?? Math.min(CALIBRATION.most, wanted), LEAST);
  const tested = Math.min(TEST.most, Math.max(LEAST, Math.round(calibrated / TEST.oneIn)));
  const budget: Budget = {
    fit: { series: { purpose: "fit" }, count },
    calibration: { series: { purpose: "calibration" }, count: calibrated },
    test: { series: { purpose: "test" }, count: tested },
  };
  if (!isMultilevel) return budget;
  const orders = cheap.map((count, set): Order => ({ series: { purpose: "cheap", set, approximation: set }, count }));
  const [base, ...finer] = [...orders, budget.fit];
  const pairs = finer.map((fine, k) => [fine, { ...fine, series: { ...fine.series, approximation: k } }] as const);
  return { ...budget, levels: { base, pairs } };
}

export function listOrders({ fit, calibration, test, levels }: Budget): Order[] {
  return [...(levels ? [levels.base, ...levels.pairs.flat()] : [fit]), calibration, test];
}
