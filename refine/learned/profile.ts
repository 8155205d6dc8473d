/** A likelihood from a Gaussian mixture over parameters and summaries, with its maxima, tests and intervals. */

import jStat from "jstat";
import type { Generator } from "../../numerics/generator.ts";
import { type Mixture, mixtureLogDensity } from "../../numerics/mixture.ts";
import { type Minimum, nelderMead } from "../../numerics/nelder-mead.ts";
import { minus, type Point, resampleItems } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, computeMean, computeQuantiles, normaliseLogWeights } from "../../numerics/statistics.ts";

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
      const [k] = resampleItems(
        range(joint.length),
        1,
        generator,
        normaliseLogWeights(marginal.map((each) => each.logDensity(point))),
      );
      const known = marginal[k].root.whiten(minus(point, marginal[k].mean));
      return joint[k].at([...known, ...generator.normals(joint[k].mean.length - parameters)]).slice(parameters);
    },
  };
}

export interface Search {
  readonly box: readonly (readonly [low: number, high: number])[];
  /** About how wide the likelihood is along each coordinate. */
  readonly steps: Point;
}

/** The least cost in the box, with one coordinate held where `start` has it if `held` names one. */
export function leastCost(cost: (point: Point) => number, start: Point, { box, steps }: Search, held = -1): Minimum {
  const others = (point: Point): Point => point.filter((_, j) => j !== held);
  const whole = (rest: Point): Point => (held < 0 ? rest : rest.toSpliced(held, 0, start[held]));
  const inside = (point: Point): Point => point.map((value, j) => Math.max(box[j][0], Math.min(box[j][1], value)));
  const penalised = (rest: Point): number => {
    const point = whole(rest);
    return cost(inside(point)) + Math.hypot(...minus(point, inside(point)));
  };
  const point = inside(whole(nelderMead(penalised, others(start), others(steps)).point));
  return { point, cost: cost(point) };
}

/** The three thresholds for W = 2 · (max log L − profile log L), from its bootstrap values. */
export function computeThresholds(
  bootstrapped: readonly number[],
  level: number,
): Record<"profile" | "bootstrap" | "bartlett", number> {
  const profile = jStat.chisquare.inv(level, 1);
  return {
    profile,
    bootstrap: computeQuantiles(bootstrapped, [level])[0],
    bartlett: profile * computeMean(bootstrapped),
  };
}

/**
 * The farthest point on one side at which coordinate j's profile is within `threshold` of the best. `particles` holds points
 * of high likelihood, from which the search starts, so that a second mode is not missed.
 */
export function profileEnd(
  cost: (point: Point) => number,
  best: Minimum,
  particles: readonly Point[],
  search: Search,
  [j, side, threshold]: readonly number[],
): Point {
  const edge = search.box[j][side > 0 ? 1 : 0];
  const isWithin = (value: number): boolean => 2 * (value - best.cost) <= threshold;
  let inner = argMin([best.point, ...particles.filter((point) => isWithin(cost(point)))], (point) => -side * point[j]);
  for (
    let step = search.steps[j], hasPassed = false;
    step > 2e-3 * search.steps[j] && inner[j] !== edge;
    step *= hasPassed ? 0.5 : 2
  ) {
    const value = side > 0 ? Math.min(edge, inner[j] + step) : Math.max(edge, inner[j] - step);
    const found = leastCost(cost, inner.with(j, value), search, j);
    if (isWithin(found.cost)) inner = found.point;
    else hasPassed = true;
  }
  return inner;
}
