/**
 * Minimum-distance summaries (Khoo, Prangle, Liu and Beaumont 2026).
 *
 * A set's records are averaged as random Fourier features z̄. A network μ(s) predicts that average from a summary s,
 * and ‖μ(s) − z̄‖² approximates the squared maximum mean discrepancy, which no single record can move far. The summary
 * that minimises it is found by Levenberg–Marquardt steps, from the nearest of some fixed starts.
 */

import { Cholesky } from "../../numerics/cholesky.ts";
import type { Block } from "../../numerics/rows.ts";
import type { Blocks, Session } from "../engines/engine.ts";

/** The outputs of the features graph: z̄, what else is `given` of the observation, a `start`, and the set's `size`. */
export type Embedded = Readonly<Record<"features" | "given" | "start" | "size", Block>>;

const ITERATIONS = 8;
/** The ridge on the curvature: its first value, and its factors after a step that helps and one that does not. */
const DAMPING = { first: 1e-3, better: 0.3, worse: 10 };

/** A summary is in standard units of the prior, and the embedding knows nothing far outside it. */
const FARTHEST = 4.5;

export interface Closest {
  /** What the repaired posterior is conditioned on, [observations, values]. */
  readonly condition: Block;
  /** For each observation, ‖μ(s) − z̄‖² at the minimum, as a multiple of what chance would give. */
  readonly score: Float32Array;
  /** The share of μ(s) that the records lack. */
  readonly missing: Float32Array;
}

export async function findClosestSummaries(embedding: Session, observed: Embedded): Promise<Closest> {
  const [n, d] = observed.start.dims;
  const embed = (data: Float32Array): Promise<Blocks> =>
    embedding.run({ summary: { data, dims: [n, d] }, given: observed.given, features: observed.features });
  const summary = observed.start.data.slice();
  const best = Object.fromEntries(Object.entries(await embed(summary)).map(([key, { data }]) => [key, data.slice()]));
  const takeRow = (data: Float32Array, i: number): Float32Array =>
    data.subarray((i * data.length) / n, ((i + 1) * data.length) / n);
  const ridges = new Float64Array(n).fill(DAMPING.first);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const trial = summary.slice();
    for (let i = 0; i < n; i++) {
      const curvature = takeRow(best.curvature, i);
      const root = new Cholesky(d, (j, k) => curvature[j * d + k] + (j === k ? ridges[i] : 0));
      const step = root.solve(takeRow(best.gradient, i));
      for (let j = 0; j < d; j++)
        trial[i * d + j] = Math.max(-FARTHEST, Math.min(FARTHEST, trial[i * d + j] - step[j]));
    }
    const tried = await embed(trial);
    for (let i = 0; i < n; i++) {
      const isBetter = tried.distance.data[i] < best.distance[i];
      ridges[i] *= isBetter ? DAMPING.better : DAMPING.worse;
      if (!isBetter) continue;
      takeRow(summary, i).set(takeRow(trial, i));
      for (const key in best) takeRow(best[key], i).set(takeRow(tried[key].data, i));
    }
  }
  const { distance, spread, overlap } = best;
  const missing = overlap.map((value) => 1 - value);
  const width = d + observed.given.dims[1] + 2;
  const condition = new Float32Array(n * width);
  for (let i = 0; i < n; i++) {
    const values = [...takeRow(summary, i), ...takeRow(observed.given.data, i), Math.sqrt(distance[i]), missing[i]];
    condition.set(values, i * width);
  }
  const score = distance.map((value, i) => (value * observed.size.data[i]) / spread[i]);
  return { condition: { data: condition, dims: [n, width] }, score, missing };
}
