/** How an answer's draws compare with an exact posterior. */

import { computeMoments, computeQuantiles } from "../../numerics/statistics.ts";

/** One quantity's posterior. `lower` and `upper` are its 5% and 95% quantiles. */
export type Marginal = Readonly<Record<"median" | "sd" | "lower" | "upper", number>>;
export type Exact = Readonly<Record<string, Marginal>>;
type Draws = Readonly<Record<string, ArrayLike<number>>>;

export interface Discrepancy {
  /** The largest shift of a median, in exact sds. */
  readonly shift: number;
  /** The least and greatest ratio of the draws' central 90% to the exact one. */
  readonly narrowest: number;
  readonly widest: number;
}

export type Accuracy = "close" | "between" | "wrong";

export function summariseDraws(draws: Draws): Exact {
  return Object.fromEntries(
    Object.entries(draws).map(([name, values]) => {
      const [lower, median, upper] = computeQuantiles(values, [0.05, 0.5, 0.95]);
      return [name, { median, sd: computeMoments(values).sd, lower, upper }];
    }),
  );
}

/** Over the quantities of `exact`. */
export function measureDiscrepancy(draws: Draws, exact: Exact): Discrepancy {
  const own = summariseDraws(draws);
  const names = Object.keys(exact);
  const ratios = names.map((name) => (own[name].upper - own[name].lower) / (exact[name].upper - exact[name].lower));
  return {
    shift: Math.max(...names.map((name) => Math.abs(own[name].median - exact[name].median) / exact[name].sd)),
    narrowest: Math.min(...ratios),
    widest: Math.max(...ratios),
  };
}

export const isWithin = ({ shift, narrowest, widest }: Discrepancy, mostShift: number, mostRatio: number): boolean =>
  shift <= mostShift && narrowest >= 1 / mostRatio && widest <= mostRatio;

export function classifyAnswer(draws: Draws, exact: Exact): Accuracy {
  const discrepancy = measureDiscrepancy(draws, exact);
  return isWithin(discrepancy, 0.3, 1.25) ? "close" : isWithin(discrepancy, 1, 2) ? "between" : "wrong";
}
