import { createRows, getRow, type Rows, range, sliceRows, toBlock } from "../../numerics/rows.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import type { Quantity } from "../../runtime/answer/quantities.ts";
import { PROBES, summariseReferenceDraws, takeProbes } from "../../runtime/answer/reference-draws.ts";
import { findSupportKind } from "../../runtime/answer/supports/registry.ts";
import type { Reporter } from "../progress.ts";
import { type Reference, tileNoise } from "./reference.ts";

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

/** Each pair's features for the trees, and its conformal score for each quantity and then, with a density, for the joint region. */
export async function computeScores(options: ScoreOptions): Promise<{ features: Rows; scores: Float32Array[] }> {
  const { posterior, quantities, parameters: d, contexts, sizes, truth, reporter } = options;
  const { data: reference, points: size } = options.reference;
  const scores = range(truth.width + (posterior.logProb ? 1 : 0)).map(() => new Float32Array(truth.count));
  const features = createRows(truth.count, sizes[0].length + 2 * truth.width + 1);
  const noise = tileNoise(reference, CHUNK);
  for (let start = 0; start < truth.count; start += CHUNK) {
    const chunk = sliceRows(contexts, start, start + CHUNK);
    const n = chunk.count;
    const dims = [n, reference.length / size, size];
    const all = await posterior.sample(toBlock(chunk), { data: noise.subarray(0, n * reference.length), dims });
    const draws = createRows(n, all.length / n, all);
    // The probes, and after them the truth.
    const points = new Float32Array(n * d * (PROBES + 1));
    for (let i = 0; i < n; i++) {
      const probes = takeProbes(getRow(draws, i), d, size);
      for (let j = 0; j < d; j++) {
        points.set(probes.subarray(j * PROBES, (j + 1) * PROBES), (i * d + j) * (PROBES + 1));
        points[(i * d + j) * (PROBES + 1) + PROBES] = getRow(truth, start + i)[j];
      }
    }
    const logProbs = await posterior.logProb?.(toBlock(chunk), { data: points, dims: [n, d, PROBES + 1] });
    for (let i = 0; i < n; i++) {
      const own = logProbs?.subarray(i * (PROBES + 1), (i + 1) * (PROBES + 1));
      const summary = summariseReferenceDraws(
        getRow(draws, i),
        size,
        sizes[start + i],
        own?.subarray(0, PROBES),
        quantities,
      );
      getRow(features, start + i).set(summary.features);
      const values = getRow(truth, start + i);
      const row = quantities.map((quantity, j) =>
        findSupportKind(quantity).score(summary.sorted[j], values[j], quantity),
      );
      if (own) row.push(-own[PROBES] - summary.entropy);
      for (const [j, score] of row.entries()) scores[j][start + i] = Number.isNaN(score) ? Infinity : score;
    }
    reporter.progress?.("Calibrating intervals", start + n, truth.count);
  }
  return { features, scores };
}
