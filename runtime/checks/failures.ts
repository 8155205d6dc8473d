/**
 * The network never saw the parameters at which runs failed, so its posterior stops short of them whatever the data
 * say. This check smooths the posterior with a kernel of its own shape, and measures what then spills into them.
 */

import { unwrap, wrap } from "../../numerics/circle.ts";
import { countBelow } from "../../numerics/statistics.ts";
import { percent } from "../../numerics/values.ts";
import { findCircle } from "../../problem/priors/blocks.ts";
import { restoreValue } from "../../problem/rescaling.ts";
import type { EncodedObservation } from "../answer/amortized.ts";
import { listQuantities, type Quantity } from "../answer/quantities.ts";
import { PROBES } from "../answer/reference-draws.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "./finding.ts";

export type FailedRegion = NonNullable<NonNullable<Manifest["provenance"]["failures"]>["regions"]>[number];
type Draws = Pick<EncodedObservation, "probes" | "sorted" | "summaries">;

/** A region's extent in the flat parameter `j`. */
interface Side {
  readonly j: number;
  readonly low: number;
  readonly high: number;
}

/** The kernel's width in posterior sds, and the spill that warns. A normal posterior cut 1.5 sds out spills that much. */
const BANDWIDTH = 0.7;
const MOST_SPILL = 0.045;
/** A posterior is near where its nearest 2% are under this share of the distance of its nearest 25%: 3 sds if normal. */
const NEAR = { few: 0.02, many: 0.25, ratio: 0.45 };
/** A category whose runs fail this often is all but ruled out, whatever the data. */
const RULED_OUT = 0.9;
/** The kernel's steps for an integer, which reach a neighbouring value even from a posterior with no width. */
const STEPS = [-1, 0, 0, 1];

function listSides({ low, high }: FailedRegion): Side[] {
  const sides = low.map((from, j) => ({ j, low: from ?? -Infinity, high: high[j] ?? Infinity }));
  return sides.filter((side) => side.low > -Infinity || side.high < Infinity);
}

/** A value of a parameter as the graphs have it, in the user's units. `gap` is a difference that must show. */
function formatParameter(parameter: Quantity, value: number, gap: number): string {
  const digits = 3 + Math.max(0, Math.floor(Math.log10(Math.abs(value) / gap)) || 0);
  return String(restoreValue([parameter], 0, value, Math.min(9, digits)));
}

function describeSide(parameter: Quantity, { low, high }: Side): string {
  const { name, labels, integer } = parameter;
  if (labels) return `${name} is ${labels.filter((_, k) => k > low && k < high).join(" or ")}`;
  const gap = Math.min(high - low, (parameter.high ?? Infinity) - (parameter.low ?? -Infinity));
  const [from, to] = integer ? [Math.ceil(low), Math.floor(high)] : [low, high];
  const format = (value: number): string => formatParameter(parameter, value, integer ? 1 : gap);
  if (from === to) return `${name} is ${format(from)}`;
  if (to === Infinity) return `${name} is ${integer ? "at least" : "above"} ${format(from)}`;
  if (from === -Infinity) return `${name} is ${integer ? "at most" : "below"} ${format(to)}`;
  return `${name} is between ${format(from)} and ${format(to)}`;
}

/** Such as "mu is above 6 and kind is stiff". */
export function describeRegion(parameters: Quantity[], region: FailedRegion): string {
  const elements = listQuantities({ parameters, derived: [] });
  return listSides(region)
    .map((side) => describeSide(elements[side.j], side))
    .join(" and ");
}

/** The kernel is as wide as the whole posterior, so without this, two narrow modes would seem to reach far. */
function isNear(sorted: Float32Array, { low, high }: Side, slack: number): boolean {
  let above = countBelow(sorted, low);
  let below = above - 1;
  const distances: number[] = [];
  while (distances.length < NEAR.many * sorted.length) {
    const down = below < 0 ? Infinity : low - sorted[below];
    const up = above < sorted.length ? sorted[above] - high : Infinity;
    if (down < up) below--;
    else above++;
    distances.push(Math.max(0, Math.min(down, up) - slack));
  }
  return distances[Math.floor(NEAR.few * sorted.length)] <= NEAR.ratio * distances[distances.length - 1];
}

/** An angle's sorted draws may pass its bounds, so a side counts on the neighbouring turns too. */
function listTurns(parameter: Quantity, side: Side): Side[] {
  const circle = findCircle(parameter);
  if (!circle) return [side];
  const [low, high, turn] = [
    Math.max(side.low, circle.low),
    Math.min(side.high, circle.high),
    circle.high - circle.low,
  ];
  return [-turn, 0, turn].map((shift) => ({ ...side, low: low + shift, high: high + shift }));
}

/** Each probe, moved by each probe's offset from the median. A point outside the prior's bounds is NaN. */
function smoothProbes(parameter: Quantity, j: number, { probes, sorted, summaries }: Draws): Float64Array {
  const { low, high, integer, labels } = parameter;
  const circle = findCircle(parameter);
  const drawn = probes
    .subarray(j * PROBES, (j + 1) * PROBES)
    .map((value) => (circle ? unwrap(circle, summaries[j].mean, value) : value));
  const order = drawn.toSorted();
  // So few draws are noisy, so each takes the quantile of its rank among all the draws.
  const findQuantile = (value: number): number =>
    sorted[j][Math.floor(((countBelow(order, value) + 0.5) / PROBES) * sorted[j].length)];
  const own = integer ? drawn : drawn.map(findQuantile);
  const points = new Float64Array(PROBES * PROBES);
  for (let k = 0; k < PROBES; k++) {
    const offset = BANDWIDTH * (own[k] - summaries[j].median);
    const step = labels ? 0 : integer ? Math.round(offset) || STEPS[k % STEPS.length] : offset;
    for (let i = 0; i < PROBES; i++) {
      const value = circle ? wrap(circle, own[i] + step) : own[i] + step;
      points[k * PROBES + i] = value < (low ?? -Infinity) || value > (high ?? Infinity) ? Number.NaN : value;
    }
  }
  return points;
}

export function judgeFailures({ provenance, parameters }: Manifest, draws: Draws): Opinion {
  const regions = provenance.failures?.regions;
  if (!regions?.length) return { verdict: "pass" };
  const elements = listQuantities({ parameters, derived: [] });
  const smoothed: Float64Array[] = [];
  const spills = regions.map((region) => {
    const sides = listSides(region);
    if (region.share >= RULED_OUT && sides.every(({ j }) => elements[j].labels)) return region.share;
    const reaches = (side: Side): boolean =>
      listTurns(elements[side.j], side).some((turn) =>
        isNear(draws.sorted[side.j], turn, elements[side.j].integer ? 0.5 : 0),
      );
    if (!sides.every(reaches)) return 0;
    const isInside = new Uint8Array(PROBES * PROBES).fill(1);
    for (const { j, low, high } of sides) {
      smoothed[j] ??= smoothProbes(elements[j], j, draws);
      for (let i = 0; i < isInside.length; i++) if (!(smoothed[j][i] > low && smoothed[j][i] <= high)) isInside[i] = 0;
    }
    return (region.share * isInside.reduce((sum, each) => sum + each)) / isInside.length;
  });
  if (spills.reduce((sum, spill) => sum + spill) < MOST_SPILL) return { verdict: "pass" };
  const region = regions[spills.indexOf(Math.max(...spills))];
  const reason =
    `The posterior lies against parameters where ${percent(region.share)} of the simulator's runs failed: ` +
    `${describeRegion(parameters, region)}. Training left those runs out, so the answer avoids that region even if ` +
    "the data favour it. Make the simulator work there, or leave it out of the prior if it is impossible, and train again.";
  return { verdict: "warn", reason };
}
