import type { Posterior } from "../../runtime/posterior.ts";
import { conformalScore, type Quantity } from "../../runtime/quantities.ts";
import { PROBES, probesOf, sketchOf } from "../../runtime/sketch.ts";
import type { Reporter } from "../progress.ts";
import { createRows, type Rows, range, rowOf, sliceRows } from "../rows.ts";
import { blockOf } from "../trace/map-rows.ts";
import { type Reference, tiled } from "./reference.ts";

/** Observations per engine call: few enough for the sampler's tensors to stay in cache. */
const CHUNK = 4;

export interface ScoreOptions {
  readonly posterior: Posterior;
  readonly quantities: readonly Quantity[];
  /** How many of the quantities are parameters. */
  readonly parameters: number;
  readonly reference: Reference;
  readonly contexts: Rows;
  readonly sizes: readonly (readonly number[])[];
  /** The parameters and the derived quantities. */
  readonly truth: Rows;
  readonly reporter: Reporter;
}

/** Each pair's place, and its conformal score for each quantity and then, with a density, for the joint region. */
export async function conformalScores(options: ScoreOptions): Promise<{ places: Rows; scores: Float32Array[] }> {
  const { posterior, quantities, parameters: d, contexts, sizes, truth, reporter } = options;
  const { data: reference, points: size } = options.reference;
  const scores = range(truth.width + (posterior.logProb ? 1 : 0)).map(() => new Float32Array(truth.count));
  const places = createRows(truth.count, sizes[0].length + 2 * truth.width + 1);
  const noise = tiled(reference, CHUNK);
  for (let start = 0; start < truth.count; start += CHUNK) {
    const chunk = sliceRows(contexts, start, start + CHUNK);
    const n = chunk.count;
    const dims = [n, reference.length / size, size];
    const all = await posterior.sample(blockOf(chunk), { data: noise.subarray(0, n * reference.length), dims });
    const draws = createRows(n, all.length / n, all);
    // The probes, and after them the truth.
    const points = new Float32Array(n * d * (PROBES + 1));
    for (let i = 0; i < n; i++) {
      const probes = probesOf(rowOf(draws, i), d, size);
      for (let j = 0; j < d; j++) {
        points.set(probes.subarray(j * PROBES, (j + 1) * PROBES), (i * d + j) * (PROBES + 1));
        points[(i * d + j) * (PROBES + 1) + PROBES] = rowOf(truth, start + i)[j];
      }
    }
    const logProbs = await posterior.logProb?.(blockOf(chunk), { data: points, dims: [n, d, PROBES + 1] });
    for (let i = 0; i < n; i++) {
      const own = logProbs?.subarray(i * (PROBES + 1), (i + 1) * (PROBES + 1));
      const { sorted, entropy, place } = sketchOf(rowOf(draws, i), size, sizes[start + i], own?.subarray(0, PROBES));
      rowOf(places, start + i).set(place);
      const row = quantities.map((quantity, j) => conformalScore(quantity, sorted[j], rowOf(truth, start + i)[j]));
      if (own) row.push(-own[PROBES] - entropy);
      for (const [j, score] of row.entries()) scores[j][start + i] = Number.isNaN(score) ? Infinity : score;
    }
    reporter.progress?.("Calibrating intervals", start + n, truth.count);
  }
  return { places, scores };
}
