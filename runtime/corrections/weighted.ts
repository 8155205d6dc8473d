/** Summaries, credible sets and equally weighted draws, from weighted ones. */
import type { Estimates } from "../amortized.ts";
import type { Answer, Category } from "../answer.ts";
import type { Generator } from "../generator.ts";
import type { Quantity } from "../quantities.ts";

export function momentsOf(values: ArrayLike<number>, weights?: Float64Array): { mean: number; sd: number } {
  const even = 1 / values.length;
  let [mean, variance] = [0, 0];
  for (let i = 0; i < values.length; i++) mean += (weights ? weights[i] : even) * values[i];
  for (let i = 0; i < values.length; i++) variance += (weights ? weights[i] : even) * (values[i] - mean) ** 2;
  return { mean, sd: Math.sqrt(variance) };
}

function quantilesOf(values: Float32Array, weights: Float64Array, shares: readonly number[]): number[] {
  const order = Uint32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  return shares.map((share) => {
    let [at, passed] = [0, weights[order[0]]];
    while (passed < share && at < order.length - 1) passed += weights[order[++at]];
    return values[order[at]];
  });
}

/** The fewest labels that hold `level` of the weight. */
function credibleCategory(labels: string[], values: Float32Array, weights: Float64Array, level: number): Category {
  const shares = labels.map((_, index) =>
    weights.reduce((sum, weight, i) => sum + (values[i] === index ? weight : 0), 0),
  );
  const ahead = (share: number): number => shares.reduce((sum, other) => sum + (other > share ? other : 0), 0);
  return {
    labels: [...labels],
    probabilities: Object.fromEntries(labels.map((label, index) => [label, shares[index]])),
    level,
    set: labels.filter((_, index) => ahead(shares[index]) < level),
    kind: "credible",
  };
}

export function credibleEstimates(
  quantities: readonly Quantity[],
  columns: readonly Float32Array[],
  weights: Float64Array,
  level: number,
): Estimates {
  const summary: Answer["summary"] = {};
  const intervals: Answer["intervals"] = {};
  const categories: Answer["categories"] = {};
  for (const [j, { name, labels }] of quantities.entries()) {
    if (labels) {
      categories[name] = credibleCategory(labels, columns[j], weights, level);
      continue;
    }
    const [lower, median, upper] = quantilesOf(columns[j], weights, [(1 - level) / 2, 0.5, (1 + level) / 2]);
    summary[name] = { ...momentsOf(columns[j], weights), median };
    intervals[name] = { level, lower, upper, kind: "credible" };
  }
  return { summary, intervals, ...(quantities.some(({ labels }) => labels) && { categories }) };
}

/** Systematic resampling, which repeats as few draws as it can, in a random order. */
export function resample(
  columns: readonly Float32Array[],
  weights: Float64Array,
  count: number,
  generator: Generator,
): Float32Array[] {
  const offset = generator.uniform();
  const picks = new Uint32Array(count);
  for (let i = 0, at = 0, passed = weights[0]; i < count; i++) {
    while (passed < (i + offset) / count && at < weights.length - 1) passed += weights[++at];
    const other = Math.floor(generator.uniform() * (i + 1));
    picks[i] = picks[other];
    picks[other] = at;
  }
  return columns.map((column) => Float32Array.from(picks, (pick) => column[pick]));
}
