import type { Posterior } from "../../runtime/posterior.ts";
import { gistOf, PROBES, probesOf } from "../../runtime/sketch.ts";
import { mapChunks, type Rows } from "../rows.ts";
import type { Layout } from "../simulate/layout.ts";
import { type Reference, tiled } from "./reference.ts";

const CHUNK = 64;

/** Gives the function from stored observations to their gists, for which only the probes need be drawn. */
export function gistMaker(
  posterior: Posterior,
  layout: Layout,
  { data: reference, points }: Reference,
  parameters: number,
): (rows: Rows) => Promise<Rows> {
  const dimensions = reference.length / points;
  const noise = tiled(probesOf(reference, dimensions, points), CHUNK);
  return (rows) =>
    mapChunks(rows, Math.min(CHUNK, layout.chunk), async (chunk) => {
      const n = chunk.count;
      const draws = await posterior.sample(await posterior.encode(layout.inputs(chunk)), {
        data: noise.subarray(0, n * dimensions * PROBES),
        dims: [n, dimensions, PROBES],
      });
      const gists = new Float32Array(n * 2 * parameters);
      for (let i = 0; i < n; i++) {
        const from = (i * draws.length) / n;
        gists.set(gistOf(draws.subarray(from, from + parameters * PROBES)), i * 2 * parameters);
      }
      return gists;
    });
}
