/** What an answer reports on: each parameter's elements, and then the derived quantities. */
import type { Category, Interval } from "./answer.ts";
import { countBelow } from "./conformal.ts";
import type { Manifest } from "./manifest.ts";
import { scoreOf, valueAt } from "./marginal.ts";
import { elementsOf } from "./variables.ts";

export type Quantity = Manifest["parameters"][number];

export function quantitiesOf({ parameters, derived }: Pick<Manifest, "parameters" | "derived">): Quantity[] {
  return elementsOf([...parameters, ...derived.map(({ name }) => ({ name, low: null, high: null }))]);
}

const shareOf = (sorted: Float32Array, index: number): number =>
  (countBelow(sorted, index + 0.5) - countBelow(sorted, index - 0.5)) / sorted.length;

/** How badly the sorted reference draws miss `truth`. A category scores the probability of the other ones. */
export function conformalScore({ labels }: Quantity, sorted: Float32Array, truth: number): number {
  return labels ? 1 - shareOf(sorted, truth) : scoreOf(sorted, truth);
}

/** Scores are stored as float32, and rounding must not lose a whole number that lies exactly on an end. */
const ROUNDING = 1e-3;

export function intervalOf(
  { low, high, integer }: Quantity,
  sorted: Float32Array,
  reach: number,
  level: number,
): Interval {
  let ends = [-1, 1].map((side) =>
    Math.min(high ?? Infinity, Math.max(low ?? -Infinity, valueAt(sorted, side * Math.max(0, reach)))),
  );
  // Adding 0 turns −0 into 0.
  if (integer) ends = [Math.ceil(ends[0] - ROUNDING) + 0, Math.floor(ends[1] + ROUNDING)];
  const [lower, upper] = ends.map((end) => (Number.isFinite(end) ? end : null));
  return { level, lower, upper };
}

export function categoryOf(labels: readonly string[], sorted: Float32Array, reach: number, level: number): Category {
  const shares = labels.map((_, index) => shareOf(sorted, index));
  // The likeliest is always in, so that the set is never empty.
  const most = Math.max(reach, Math.fround(1 - Math.max(...shares)));
  return {
    labels: [...labels],
    probabilities: Object.fromEntries(labels.map((label, index) => [label, shares[index]])),
    level,
    set: labels.filter((_, index) => Math.fround(1 - shares[index]) <= most),
  };
}
