/**
 * Many Metropolis chains in step, on a target that is cheap to evaluate.
 *
 * Chains that never cross between modes would weigh them by their basins. So they are tempered from a broad start, with
 * resampling, and their moves include jumps by the difference of two other chains, which leads from mode to mode.
 */

import { dot } from "./cholesky.ts";
import type { Generator } from "./generator.ts";
import { changeBetween, type Distribution, type LogDensity, type Point, pickOne, resampleItems } from "./points.ts";
import { range } from "./rows.ts";
import { normaliseLogWeights } from "./statistics.ts";

/** A symmetric proposal, for coordinates in which the prior is about one unit wide. */
export function jump(point: Point, others: readonly Point[], generator: Generator): Point {
  const d = point.length;
  const only = generator.uniform() < 0.5 ? Math.floor(generator.uniform() * d) : -1;
  const kind = generator.uniform();
  const [a, b] = [pickOne(others, generator), pickOne(others, generator)];
  const share = kind < 0.3 ? 1 : (1.7 / Math.sqrt(only < 0 ? d : 1)) * 100 ** -(generator.uniform() ** 3);
  const noise = kind < 0.05 ? 1.5 : 1e-4;
  return point.map((value, j) =>
    only >= 0 && j !== only ? value : value + share * (a[j] - b[j]) + noise * generator.normal(),
  );
}

/** Each point after `steps` Metropolis steps. */
export async function advance(
  first: readonly Point[],
  target: LogDensity,
  steps: number,
  generator: Generator,
): Promise<Point[]> {
  const points = [...first];
  const logs = Array.from(await target(points), (value) => (Number.isNaN(value) ? -Infinity : value));
  for (let step = 0; step < steps; step++) {
    const proposals = points.map((point) => jump(point, points, generator));
    const offered = await target(proposals);
    for (let i = 0; i < points.length; i++)
      if (Math.log(generator.uniform()) < offered[i] - logs[i]) [points[i], logs[i]] = [proposals[i], offered[i]];
  }
  return points;
}

export interface Sampled {
  /** One for each chain. */
  readonly points: Point[];
  /** How far the chains were still moving as a whole over their last steps, as `changeBetween` measures it. */
  readonly drift: number;
}

const MOST_STAGES = 60;

/** The largest rise in temperature, up to `most`, that keeps half of the chains effective. */
function riseFor(ratios: readonly number[], most: number): number {
  const alive = ratios.filter(Number.isFinite);
  let rise = most;
  for (; rise > 1e-12; rise *= 0.7) {
    const weights = normaliseLogWeights(alive.map((ratio) => rise * ratio));
    if (dot(weights, weights) * alive.length < 2) break;
  }
  return rise;
}

export async function temper(
  start: Distribution,
  target: LogDensity,
  chains: number,
  generator: Generator,
  steps?: number,
): Promise<Sampled> {
  let points = start.sample(chains);
  const moves = 6 + 2 * points[0].length;
  const both = async (at: readonly Point[]): Promise<ArrayLike<number>[]> => [
    await start.logDensity(at),
    await target(at),
  ];
  for (let heat = 0, stage = 0; heat < 1 && stage < MOST_STAGES; stage++) {
    const [from, to] = await both(points);
    const ratios = range(chains).map((i) => to[i] - from[i]);
    if (!ratios.some(Number.isFinite)) throw new Error("The posterior is 0 at every parameter value that was tried.");
    const rise = riseFor(ratios, 1 - heat);
    points = resampleItems(points, chains, generator, normaliseLogWeights(ratios.map((ratio) => rise * ratio)));
    heat = rise < 1 - heat ? heat + rise : 1;
    const bridge: LogDensity = async (at) => {
      const [base, aim] = await both(at);
      return at.map((_, i) => (1 - heat) * base[i] + heat * aim[i]);
    };
    points = await advance(points, heat < 1 ? bridge : target, moves, generator);
  }
  const settled = await advance(points, target, steps ?? 4 * moves, generator);
  return { points: settled, drift: changeBetween(points, settled) };
}
