/**
 * Many Metropolis chains in step, with differential evolution proposals (ter Braak 2006): θ′ = θ + γ (a − b) + ε, where
 * a and b are other chains. At γ = 1 such a jump leads from mode to mode. The target should be cheap to evaluate.
 *
 * Chains that never cross between modes would weigh each by its basin, not by its mass. So they are tempered from a
 * broad start, through start^(1 − β) · target^β, and are resampled at each rise in β.
 */

import { dot } from "./cholesky.ts";
import type { Generator } from "./generator.ts";
import type { Distribution, LogDensity, Point, Points } from "./points.ts";
import { measureChange, pickOne, resampleItems } from "./points.ts";
import { range } from "./rows.ts";
import { normaliseLogWeights } from "./statistics.ts";

/** The chances of moving one coordinate alone, of a jump with γ = 1, and of one that also has a wide ε. */
const CHANCE = { single: 0.5, whole: 0.3, wide: 0.05 };
/** Otherwise γ is the usual 2.38 / √(2d), divided at random by up to `shrink` for narrow modes. A noise is the sd of ε. */
const STEP = { gamma: 1.7, shrink: 100, wideNoise: 1.5, noise: 1e-4 };

/** A symmetric proposal, for coordinates in which the prior is about one unit wide. */
export function proposeJump(point: Point, others: Points, generator: Generator): Point {
  const d = point.length;
  const only = generator.uniform() < CHANCE.single ? Math.floor(generator.uniform() * d) : -1;
  const kind = generator.uniform();
  const [a, b] = [pickOne(others, generator), pickOne(others, generator)];
  const usual = STEP.gamma / Math.sqrt(only < 0 ? d : 1);
  const gamma = kind < CHANCE.whole ? 1 : usual * STEP.shrink ** -(generator.uniform() ** 3);
  const noise = kind < CHANCE.wide ? STEP.wideNoise : STEP.noise;
  return point.map((value, j) =>
    only >= 0 && j !== only ? value : value + gamma * (a[j] - b[j]) + noise * generator.normal(),
  );
}

/** Each point after `steps` Metropolis steps. */
export async function advanceChains(
  from: Points,
  target: LogDensity,
  steps: number,
  generator: Generator,
): Promise<Point[]> {
  const points = [...from];
  const logs = Array.from(await target(points), (value) => (Number.isNaN(value) ? -Infinity : value));
  for (let step = 0; step < steps; step++) {
    const proposals = points.map((point) => proposeJump(point, points, generator));
    const proposed = await target(proposals);
    for (let i = 0; i < points.length; i++)
      if (Math.log(generator.uniform()) < proposed[i] - logs[i]) [points[i], logs[i]] = [proposals[i], proposed[i]];
  }
  return points;
}

export interface Sampled {
  /** One for each chain. */
  readonly points: Point[];
  /** How far the chains were still moving as a whole over their last steps, as `measureChange` measures it. */
  readonly drift: number;
}

/** A rise in β is multiplied by `backOff` until it is small enough. The two limits only make sure that tempering ends. */
const TEMPERING = { backOff: 0.7, leastRise: 1e-12, mostStages: 60 };

/** The largest rise in β, up to `most`, that keeps the effective sample size at half of the chains. */
function chooseRise(ratios: readonly number[], most: number): number {
  const finite = ratios.filter(Number.isFinite);
  let rise = most;
  for (; rise > TEMPERING.leastRise; rise *= TEMPERING.backOff) {
    const weights = normaliseLogWeights(finite.map((ratio) => rise * ratio));
    if (dot(weights, weights) * finite.length < 2) break;
  }
  return rise;
}

/** Carries draws of `start` over to `target`. Each stage has more moves in more dimensions, and `steps` more follow. */
export async function temper(
  start: Distribution,
  target: LogDensity,
  chains: number,
  generator: Generator,
  steps?: number,
): Promise<Sampled> {
  let points = start.sample(chains);
  const moves = 6 + 2 * points[0].length;
  const evaluate = async (at: Points): Promise<ArrayLike<number>[]> => [await start.logDensity(at), await target(at)];
  for (let beta = 0, stage = 0; beta < 1 && stage < TEMPERING.mostStages; stage++) {
    const [from, to] = await evaluate(points);
    const ratios = range(chains).map((i) => to[i] - from[i]);
    if (!ratios.some(Number.isFinite)) throw new Error("The posterior is 0 at every parameter value that was tried.");
    const rise = chooseRise(ratios, 1 - beta);
    points = resampleItems(points, chains, generator, normaliseLogWeights(ratios.map((ratio) => rise * ratio)));
    beta = rise < 1 - beta ? beta + rise : 1;
    const bridge: LogDensity = async (at) => {
      const [base, goal] = await evaluate(at);
      return at.map((_, i) => (1 - beta) * base[i] + beta * goal[i]);
    };
    points = await advanceChains(points, beta < 1 ? bridge : target, moves, generator);
  }
  const settled = await advanceChains(points, target, steps ?? 4 * moves, generator);
  return { points: settled, drift: measureChange(points, settled) };
}
