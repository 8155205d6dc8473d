import { createRows, getRow, mapChunks, type Rows } from "../../numerics/rows.ts";
import type { Layout } from "../../problem/layout.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import type { Quantity } from "../../runtime/answer/quantities.ts";
import { computePosteriorMoments, PROBES, takeProbes } from "../../runtime/answer/reference-draws.ts";
import { pickCentralProbe } from "../../runtime/checks/given.ts";
import { type Reference, tileNoise } from "./reference.ts";

/** Observations per engine call. */
const CHUNK = 64;

/** Gives the function from stored observations to their posterior moments, which need only the probes. `withDraw` adds the central probe. */
export function createMomentsEstimator(
  posterior: Posterior,
  layout: Layout,
  { data: reference, points }: Reference,
  quantities: readonly Quantity[],
  withDraw = false,
): (rows: Rows) => Promise<Rows> {
  const parameters = quantities.length;
  const dimensions = reference.length / points;
  const noise = tileNoise(takeProbes(reference, dimensions, points), CHUNK);
  return (rows) =>
    mapChunks(rows, Math.min(CHUNK, layout.chunk), async (chunk) => {
      const n = chunk.count;
      const chunkNoise = { data: noise.subarray(0, n * dimensions * PROBES), dims: [n, dimensions, PROBES] };
      const all = await posterior.sample(await posterior.encode(layout.inputs(chunk)), chunkNoise);
      const [draws, moments] = [createRows(n, all.length / n, all), createRows(n, (withDraw ? 3 : 2) * parameters)];
      for (let i = 0; i < n; i++) {
        const [probes, row] = [getRow(draws, i).subarray(0, parameters * PROBES), getRow(moments, i)];
        row.set(computePosteriorMoments(probes, quantities));
        if (withDraw) row.set(pickCentralProbe(probes, row), 2 * parameters);
      }
      return moments.data;
    });
}
