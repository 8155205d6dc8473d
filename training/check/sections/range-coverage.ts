/** Coverage at each true value (after Rousset et al. 2026), which no Bayesian interval promises. */

import { computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import { percent } from "../../../numerics/values.ts";
import { type Rescalable, restoreValue } from "../../../problem/rescaling.ts";
import { MAIN_LEVEL } from "../trials.ts";
import { type Section, standardError } from "./section.ts";

export interface Stretch {
  readonly from: number;
  readonly to: number;
  /** The shares of the prior that lie below its two ends. */
  readonly start: number;
  readonly end: number;
  readonly count: number;
  readonly covered: number;
}

export type RangeSection = Section<Record<string, Stretch[]>, undefined>;

/** Narrow at the prior's edges, where coverage is expected to drop. */
const CUTS = [0.03, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.97];
/** A cut is made only with this many simulations on each side of it. */
const LEAST_COUNT = 20;
/** The shortfall that is reported, in standard errors. It is wide because many stretches are tested. */
const SHORTFALL = 3.5;

export function splitRange(truths: readonly number[], covered: readonly boolean[]): Stretch[] {
  const shares = CUTS.filter((share) => Math.min(share, 1 - share) * truths.length >= LEAST_COUNT);
  const edges = [...new Set([-Infinity, ...computeQuantiles(truths, shares), Infinity])];
  return edges.slice(1).flatMap((upper, k) => {
    const members = [...truths.keys()].filter((i) => truths[i] >= edges[k] && truths[i] < upper);
    if (members.length === 0) return [];
    const values = members.map((i) => truths[i]);
    const [from, to] = computeQuantiles(values, [0, 1]);
    const [start, end] = [edges[k], upper].map((edge) => computeShare(truths, (truth) => truth < edge));
    return [{ from, to, start, end, count: members.length, covered: computeShare(members, (i) => covered[i]) }];
  });
}

/** It never fails a model, since the exact posterior also covers less at the edges of its prior. */
export function checkRangeCoverage(
  names: readonly string[],
  truths: readonly number[][],
  covered: readonly boolean[][],
  parameters: readonly Rescalable[] = [],
): RangeSection {
  const restore = (j: number, { from, to, ...rest }: Stretch, digits?: number): Stretch => ({
    from: restoreValue(parameters, j, from, digits),
    to: restoreValue(parameters, j, to, digits),
    ...rest,
  });
  const split = names.map((_, j) => splitRange(truths[j], covered[j]));
  const figures = Object.fromEntries(names.map((name, j) => [name, split[j].map((each) => restore(j, each))]));
  const [worst] = split
    .flatMap((stretches, j) => stretches.map((stretch) => ({ name: names[j], ...restore(j, stretch, 2) })))
    .filter(({ covered: share, count }) => share < MAIN_LEVEL - SHORTFALL * standardError(MAIN_LEVEL, count))
    .sort((a, b) => a.covered - b.covered);
  const reading = worst
    ? `Coverage is promised on average over the prior, and not at each true value. It is lowest, at ${percent(worst.covered)}, where ${worst.name} is from ${worst.from} to ${worst.to}. An exact posterior also covers less at the edges of its prior; if your truth may lie there, widen the prior.`
    : `The ${percent(MAIN_LEVEL)} intervals cover about as often in every part of each parameter's range, though that is not promised.`;
  return { status: "pass", reading, figures, plot: undefined };
}
