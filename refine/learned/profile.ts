/** A likelihood from a Gaussian mixture over parameters and summaries, with its maxima, tests and intervals. */

import jStat from "jstat";
import type { Generator } from "../../numerics/generator.ts";
import { type Mixture, mixtureLogDensity } from "../../numerics/mixture.ts";
import { type Minimum, nelderMead } from "../../numerics/nelder-mead.ts";
import { minus, type Point, resampleItems } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, computeMean, computeQuantiles, normaliseLogWeights } from "../../numerics/statistics.ts";
import { type Box, clipToBox } from "../space.ts";

/** The search for an interval's end stops once its step has shrunk to this share of the first. */
const TOLERANCE = 2e-3;

export interface Surface {
  logLikelihood(point: Point, summary: Point): number;
  /** Summaries at a point, with no call of the simulator. */
  emulate(point: Point, generator: Generator): Point;
}

/** The joint density over its own marginal, so it does not matter where the parameters were drawn from. */
export function buildSurface(joint: Mixture, parameters: number): Surface {
  const marginal = joint.map((each) => each.leading(parameters));
  return {
    logLikelihood: (point, summary) =>
      mixtureLogDensity(joint, [...point, ...summary]) - mixtureLogDensity(marginal, point),
    emulate(point, generator) {
      const weights = normaliseLogWeights(marginal.map((each) => each.logDensity(point)));
      const [k] = resampleItems(range(joint.length), 1, generator, weights);
      const known = marginal[k].root.whiten(minus(point, marginal[k].mean));
      return joint[k].at([...known, ...generator.normals(joint[k].mean.length - parameters)]).slice(parameters);
    },
  };
}

export interface Search {
  readonly box: Box;
  /** About how wide the likelihood is along each coordinate. */
  readonly steps: Point;
}

/** The least cost in the box. If `fixed` names a coordinate, that keeps its value in `start`. */
export function minimiseInBox(
  cost: (point: Point) => number,
  start: Point,
  { box, steps }: Search,
  fixed = -1,
): Minimum {
  const dropFixed = (point: Point): Point => point.filter((_, j) => j !== fixed);
  const insertFixed = (rest: Point): Point => (fixed < 0 ? rest : rest.toSpliced(fixed, 0, start[fixed]));
  const penalise = (point: Point): number => {
    const clipped = clipToBox(point, box);
    return cost(clipped) + Math.hypot(...minus(point, clipped));
  };
  const found = nelderMead((rest) => penalise(insertFixed(rest)), dropFixed(start), dropFixed(steps));
  const point = clipToBox(insertFixed(found.point), box);
  return { point, cost: cost(point) };
}

export type Thresholds = Record<"profile" | "bootstrap" | "bartlett", number>;

/** The three thresholds for W = 2 · (max log L − profile log L), from its bootstrap values. */
export function computeThresholds(bootstrapped: readonly number[], level: number): Thresholds {
  const profile = jStat.chisquare.inv(level, 1);
  const [bootstrap] = computeQuantiles(bootstrapped, [level]);
  return { profile, bootstrap, bartlett: profile * computeMean(bootstrapped) };
}

/**
 * The farthest point on one side at which W for coordinate j is within `threshold`. The search starts from the farthest
 * such particle, so that a second mode is not missed. Its step doubles until it has passed the end, and then halves.
 */
export function findProfileEnd(
  cost: (point: Point) => number,
  best: Minimum,
  particles: readonly Point[],
  search: Search,
  [j, side, threshold]: readonly number[],
): Point {
  const edge = search.box[j][side > 0 ? 1 : 0];
  const isWithin = (value: number): boolean => 2 * (value - best.cost) <= threshold;
  let inner = argMin([best.point, ...particles.filter((point) => isWithin(cost(point)))], (point) => -side * point[j]);
  let hasPassed = false;
  for (
    let step = search.steps[j];
    step > TOLERANCE * search.steps[j] && inner[j] !== edge;
    step *= hasPassed ? 0.5 : 2
  ) {
    const value = side > 0 ? Math.min(edge, inner[j] + step) : Math.max(edge, inner[j] - step);
    const found = minimiseInBox(cost, inner.with(j, value), search, j);
    if (isWithin(found.cost)) inner = found.point;
    else hasPassed = true;
  }
  return inner;
}
