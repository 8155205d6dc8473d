import { checkCategories, checkTrials, nonNegative, positive, probability, wholeRange } from "../arguments.ts";
import { logDensity } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { type Prior, scalarPrior } from "./prior.ts";

/** Each whole number from `low` to `high` inclusive, equally likely. */
export function integer(low: number, high: number): Prior<number> {
  wholeRange(low, high);
  return scalarPrior(
    `integer(${low}, ${high})`,
    { low, high, integer: true },
    (random) => random.integer(low, high),
    (x) => logDensity.uniform(x, low - 0.5, high + 0.5),
  );
}

export function poisson(mean: number): Prior<number> {
  positive("poisson", "mean", mean);
  return scalarPrior(
    `poisson(${mean})`,
    { low: 0, high: Infinity, integer: true },
    (random) => random.poisson(mean),
    (x) => logDensity.poisson(x, mean),
  );
}

export function binomial(n: number, p: number): Prior<number> {
  checkTrials(n, p);
  return scalarPrior(
    `binomial(${n}, ${p})`,
    { low: 0, high: n, integer: true },
    (random) => random.binomial(n, p),
    (x) => logDensity.binomial(x, n, p),
  );
}

export function bernoulli(p: number): Prior<number> {
  probability("bernoulli", p);
  return scalarPrior(
    `bernoulli(${p})`,
    { low: 0, high: 1, integer: true },
    (random) => random.bernoulli(p),
    (x) => logDensity.bernoulli(x, p),
  );
}

export function negativeBinomial(mean: number, dispersion: number): Prior<number> {
  positive("negativeBinomial", "mean", mean);
  nonNegative("negativeBinomial", "dispersion", dispersion);
  const support = { low: 0, high: Infinity, integer: true };
  return scalarPrior(
    `negativeBinomial(${mean}, ${dispersion})`,
    support,
    (random) => random.negativeBinomial(mean, dispersion),
    (x) => logDensity.negativeBinomial(x, mean, dispersion),
  );
}

/** One of `labels`, in proportion to `weights`, or else all equally likely. */
export function categorical<const Label extends string>(
  labels: readonly Label[],
  weights?: readonly number[],
): Prior<Label> {
  checkCategories(labels, weights);
  if (labels.some((label) => typeof label !== "string") || new Set(labels).size < Math.max(2, labels.length)) {
    throw new RangeError("categorical: labels must be two or more different strings.");
  }
  return scalarPrior(
    `categorical(${JSON.stringify(labels)}${weights ? `, ${JSON.stringify(weights)}` : ""})`,
    { low: 0, high: labels.length - 1, integer: true, labels },
    (random) => random.categorical(labels, weights),
    (index) => {
      const shares = tf.tensor([...(weights ?? labels.map(() => 1))]);
      return tf.gather(shares.div(shares.sum()).log(), tf.cast(index, "int32"));
    },
  );
}
