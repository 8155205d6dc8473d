/** How many runs of each series a training takes. */

import { InputError, wholeNumber } from "../../problem/errors.ts";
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

export interface Budget {
  readonly fit: Order;
  readonly calibration: Order;
  readonly test: Order;
  /** For multilevel training: the cheapest runs, and then each finer level's runs with their coarser twins. */
  readonly levels?: { readonly base: Order; readonly pairs: readonly (readonly [fine: Order, coarse: Order])[] };
}

const USUAL_SIMULATIONS = 20_000;
const LEAST = 50;
/** With cheap runs to learn from, this many costly ones will do. */
const LEAST_COSTLY = 10;

export function planBudget(
  { approximations = [] }: Problem,
  { simulations = USUAL_SIMULATIONS, calibration, cheapSimulations = [] }: BudgetOptions,
): Budget {
  const cheap = [cheapSimulations].flat().map((count) => wholeNumber("cheapSimulations", count, LEAST_COSTLY));
  if (cheap.length > 0 && cheap.length !== approximations.length)
    throw new InputError(
      "cheapSimulations",
      `"cheapSimulations" needs a count for each of the problem's ${approximations.length} approximations, but has ${cheap.length}.`,
    );
  const count = wholeNumber("simulations", simulations, cheap.length > 0 ? LEAST_COSTLY : LEAST);
  // Where runs are so costly that there are approximations, thousands for calibration would dwarf the rest.
  const usual = cheap.length > 0 ? Math.max(100, count) : Math.max(2000, Math.round(count / 2));
  const calibrated = wholeNumber("calibration", calibration ?? Math.min(10_000, usual), LEAST);
  const budget: Budget = {
    fit: { series: { purpose: "fit" }, count },
    calibration: { series: { purpose: "calibration" }, count: calibrated },
    test: { series: { purpose: "test" }, count: Math.min(1000, Math.max(LEAST, Math.round(calibrated / 5))) },
  };
  if (cheap.length === 0) return budget;
  const [base, ...finer] = [
    ...cheap.map((each, set): Order => ({ series: { purpose: "cheap", set, approximation: set }, count: each })),
    budget.fit,
  ];
  const pairs = finer.map(
    (fine, approximation) => [fine, { ...fine, series: { ...fine.series, approximation } }] as const,
  );
  return { ...budget, levels: { base, pairs } };
}

export function listOrders({ fit, calibration, test, levels }: Budget): Order[] {
  return [...(levels ? [levels.base, ...levels.pairs.flat()] : [fit]), calibration, test];
}
