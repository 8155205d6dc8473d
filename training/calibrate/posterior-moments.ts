import { mapChunks, type Rows } from "../../numerics/rows.ts";
import type { Layout } from "../../problem/layout.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { computePosteriorMoments, PROBES, takeProbes } from "../../runtime/answer/reference-draws.ts";
import { type Reference, tiled } from "./reference.ts";

const CHUNK = 64;

/** Gives the function from stored observations to their gists, for which only the probes need be drawn. */
export function createMomentsEstimator(
  posterior: Posterior,
  layout: Layout,
  { data: reference, points }: Reference,
  parameters: number,
): (rows: Rows) => Promise<Rows> {
  const dimensions = reference.length / points;
  const noise = tiled(takeProbes(reference, dimensions, points), CHUNK);
  return (rows) =>
    mapChunks(rows, Math.min(CHUNK, layout.chunk), async (chunk) => {
      const n = chunk.count;
      const draws = await posterior.sample(await posterior.encode(layout.inputs(chunk)), {
        data: noise.subarray(0, n * dimensions * PROBES),
        dims: [n, dimensions, PROBES],
      });
      const momentRows = new Float32Array(n * 2 * parameters);
      for (let i = 0; i < n; i++) {
        const from = (i * draws.length) / n;
        momentRows.set(computePosteriorMoments(draws.subarray(from, from + parameters * PROBES)), i * 2 * parameters);
      }
      return momentRows;
    });
}
