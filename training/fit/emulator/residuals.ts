/** What an emulator's standardised residuals tell: which recorded draws they follow, and what structure is left. */

import * as tf from "@tensorflow/tfjs";
import { createRows, getColumn, getRow, type Rows, range, sliceRows, toBlock } from "../../../numerics/rows.ts";
import { computeMean, computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { trace } from "../../tensors/tracer/trace.ts";
import type { Harmonics } from "./network.ts";
import type { Segment } from "./segments.ts";

/** Standard errors at which a correlation counts. Millions may be looked at, so it is high. */
export const SIGNIFICANT = 6;
/** Keeps a few wild residuals from deciding a correlation. */
export const CLIP = 3;

/** The cosine between each column of `a` and each of `b`, or with `axis` 1 between their rows. NaN counts as 0. */
async function computeCosines(engine: Engine, a: Rows, b: Rows, axis: 0 | 1): Promise<Rows> {
  const normalise = (x: tf.Tensor): tf.Tensor => {
    const clipped = tf.where(x.equal(x), x, 0).clipByValue(-CLIP, CLIP);
    return clipped.div(clipped.square().sum(axis, true).add(1e-12).sqrt());
  };
  const graph = trace({ a: toBlock(a).dims, b: toBlock(b).dims }, (inputs) => ({
    out: tf.matMul(normalise(inputs.a), normalise(inputs.b), axis === 0, axis === 1),
  }));
  const session = await engine.open(graph);
  const { out } = await session.run({ a: toBlock(a), b: toBlock(b) }).finally(session.release);
  return createRows(out.dims[0], out.dims[1], out.data);
}

/** Which recorded draw a value is, and whether it was added or subtracted. Or else that it follows none, or several. */
export type Match = { readonly draw: number; readonly sign: number } | "none" | "several";

export const isMatched = (match: Match): match is Exclude<Match, string> => typeof match !== "string";

/** A value is matched with a draw if its residual follows that one, and no other. */
export async function matchDraws(engine: Engine, residuals: Rows, noise: Rows): Promise<Match[]> {
  const correlations = await computeCosines(engine, residuals, sliceRows(noise, 0, residuals.count), 0);
  const chance = SIGNIFICANT / Math.sqrt(residuals.count);
  return range(residuals.width).map((j) => {
    const row = getRow(correlations, j);
    const sizes = row.map(Math.abs);
    const [second, first] = sizes.toSorted().subarray(-2);
    const draw = sizes.indexOf(first);
    if (first < chance) return "none";
    return second < Math.max(chance, first / 4) ? { draw, sign: Math.sign(row[draw]) } : "several";
  });
}

/** Each value's own draw in every run. */
export function gatherMatchedDraws(noise: Rows, matches: readonly Match[]): Rows {
  const out = createRows(noise.count, matches.length);
  for (let i = 0; i < noise.count; i++)
    for (let j = 0; j < matches.length; j++) {
      const match = matches[j];
      const draw = isMatched(match) ? match.sign * noise.data[i * noise.width + match.draw] : Number.NaN;
      out.data[i * out.width + j] = draw;
    }
  return out;
}

/** The longest period, as a multiple of the parameter's range. Above 1, so that the two ends can differ. */
const PERIOD = 1.25;
/** A plain network follows this many turns unaided. The fewer the runs, the sooner sines would overfit in its place. */
const fewHarmonics = (runs: number): number => 6 * Math.max(1, 100_000 / runs) ** 0.35;
/** Over all the parameters. Each adds two inputs to the network. */
const MOST_HARMONICS = 80;
/** Every pair of these runs is compared, so the cost is quadratic. */
const COMPARED_RUNS = 1500;

/**
 * A network learns an oscillation in its inputs very slowly, unless it is given sines of them (Tancik et al. 2020). Two
 * runs' residuals are alike only where their parameters are close, and the spectrum of that similarity along each
 * parameter says which sines are needed. Similarity is squared, so that an unknown phase does not cancel it.
 */
export async function chooseHarmonics(engine: Engine, residuals: Rows, own: Rows, runs: number): Promise<Harmonics[]> {
  const sample = sliceRows(residuals, 0, COMPARED_RUNS);
  const { count } = sample;
  const { data } = await computeCosines(engine, sample, sample, 1);
  const similarity = data.map((cosine, k) => (k % (count + 1) === 0 ? 0 : cosine ** 2));
  const means = range(count).map((a) => computeMean(similarity.subarray(a * count, (a + 1) * count)));
  const overall = computeMean(means);
  const bins = 8 * MOST_HARMONICS;
  const chosen = range(own.width).map((parameter) => {
    const values = getColumn(sliceRows(own, 0, count), parameter);
    const [low, high] = computeQuantiles(values, [0.002, 0.998]);
    const period = PERIOD * (high - low);
    const sums = new Float64Array(bins);
    let squares = 0;
    for (let a = 0; a < count; a++)
      for (let b = 0; b < a; b++) {
        const excess = similarity[a * count + b] - means[a] - means[b] + overall;
        sums[Math.floor((bins * Math.abs(values[a] - values[b])) / period) % bins] += excess;
        squares += excess * excess;
      }
    const spectrum = range(MOST_HARMONICS).map((k) =>
      sums.reduce((sum, value, bin) => sum + value * Math.cos((2 * Math.PI * (k + 1) * (bin + 0.5)) / bins), 0),
    );
    const least = Math.max(SIGNIFICANT * Math.sqrt(squares / 2), Math.max(...spectrum) / 10);
    const needed = 1 + spectrum.findLastIndex((power) => power > least);
    const step = (2 * Math.PI) / period;
    return { parameter, count: needed < fewHarmonics(runs) ? 0 : Math.ceil(1.2 * needed), step };
  });
  const share = Math.min(1, MOST_HARMONICS / chosen.reduce((sum, each) => sum + each.count, 0));
  return chosen.map((each) => ({ ...each, count: Math.floor(share * each.count) })).filter((each) => each.count > 0);
}

/**
 * How strongly each value follows the one before it in a typical run. The median over runs leaves out the corners of the
 * prior where the emulator is merely wrong.
 */
function serialCorrelation(residuals: Rows, { columns, length }: Segment, transform: (z: number) => number): number {
  const each = range(residuals.count).map((i) => {
    const row = getRow(residuals, i);
    let [pairs, sum, squares, products] = [0, 0, 0, 0];
    for (let j = 0; j < columns * length; j++) {
      // A gap's residual is 0.
      if (j % length === 0 || row[j] === 0 || row[j - 1] === 0) continue;
      const [now, before] = [transform(row[j]), transform(row[j - 1])];
      pairs++;
      sum += (now + before) / 2;
      squares += (now * now + before * before) / 2;
      products += now * before;
    }
    // Centring a run on its own mean takes 1 / pairs off its correlation.
    return (products - (sum * sum) / pairs) / (squares - (sum * sum) / pairs) + 1 / pairs || 0;
  });
  const [[middle], [size]] = [each, each.map(Math.abs)].map((values) => computeQuantiles(values, [0.5]));
  // The second sees a dependence whose sign varies over the prior, beyond what chance gives a run of this length.
  return Math.max(Math.abs(middle), size - 1 / Math.sqrt(columns * length));
}

/** A serial correlation under this costs a posterior's width only a few percent. */
const NOTABLE_CORRELATION = 0.06;

/** An emulator's own smooth errors also correlate its residuals, so that alone makes a dependence only `possible`. */
export type Dependence = "none" | "possible" | "certain";

export function findDependence(residuals: Rows, segment: Segment, matches: readonly Match[]): Dependence {
  const ofValues = serialCorrelation(residuals, segment, (z) => z);
  const ofSizes = serialCorrelation(residuals, segment, Math.abs);
  // The size of a small count's residual follows its mean, and so its neighbours', with no dependence at all.
  const hasChangingSpread = !segment.hasCounts && ofSizes > Math.max(NOTABLE_CORRELATION, 2 * ofValues);
  if (hasChangingSpread) return "certain";
  if (ofValues < NOTABLE_CORRELATION) return "none";
  const sharesDraws = matches.length > 0 && computeShare(matches, (match) => match === "several") > 0.25;
  return sharesDraws ? "certain" : "possible";
}

/** How far, in sds, a decile of the runs' χ² may lie from its own law's. */
const CHI_SQUARED_TOLERANCE = 0.3;
const NORMAL_DECILE = 1.282;

/**
 * Whether the residuals pass for independent and standard normal. Heavy tails and correlations both spread the runs' χ²,
 * and light tails narrow it. Wilson and Hilferty's cube root makes it normal, for any number of values.
 */
export function looksNormal(residuals: Rows): boolean {
  const scores = range(residuals.count).flatMap((i) => {
    const known = getRow(residuals, i).filter((z) => z !== 0);
    const variance = 2 / (9 * known.length);
    if (known.length === 0) return [];
    return (Math.cbrt(computeMean(known.map((z) => z * z))) - 1 + variance) / Math.sqrt(variance);
  });
  const deciles = computeQuantiles(scores, [0.1, 0.5, 0.9]);
  return deciles.every((score, k) => Math.abs(score - NORMAL_DECILE * (k - 1)) < CHI_SQUARED_TOLERANCE);
}
