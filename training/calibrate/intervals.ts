import type { Posterior } from "../../runtime/posterior.ts";
import { conformalScore, type Quantity } from "../../runtime/quantities.ts";
import type { Reporter } from "../progress.ts";
import { type Rows, range, sliceRows } from "../rows.ts";
import { blockOf } from "../trace/map-rows.ts";
import { REFERENCE_POINTS } from "./reference.ts";

/** Observations per engine call: few enough for the sampler's tensors to stay in cache. */
const CHUNK = 4;

/** Each quantity's conformal scores, in ascending order. `truth` has the derived quantities too. */
export async function intervalScores(
  posterior: Posterior,
  quantities: readonly Quantity[],
  reference: Float32Array,
  contexts: Rows,
  truth: Rows,
  reporter: Reporter,
): Promise<Float32Array[]> {
  const scores = range(truth.width).map(() => new Float32Array(truth.count));
  const tiled = new Float32Array(CHUNK * reference.length).map((_, i) => reference[i % reference.length]);
  for (let start = 0; start < truth.count; start += CHUNK) {
    const chunk = sliceRows(contexts, start, start + CHUNK);
    const dims = [chunk.count, reference.length / REFERENCE_POINTS, REFERENCE_POINTS];
    const draws = await posterior.sample(blockOf(chunk), {
      data: tiled.subarray(0, chunk.count * reference.length),
      dims,
    });
    for (let cell = 0; cell < chunk.count * truth.width; cell++) {
      const sorted = draws.subarray(cell * REFERENCE_POINTS, (cell + 1) * REFERENCE_POINTS).sort();
      const score = conformalScore(quantities[cell % truth.width], sorted, truth.data[start * truth.width + cell]);
      scores[cell % truth.width][start + Math.floor(cell / truth.width)] = Number.isNaN(score) ? Infinity : score;
    }
    reporter.progress?.("Calibrating intervals", start + chunk.count, truth.count);
  }
  return scores.map((column) => column.sort());
}
