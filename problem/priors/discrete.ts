import * as check from "../arguments.ts";
import { logDensity } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { COUNTS, familyPrior, type Prior, scalarPrior } from "./prior.ts";

/** Each whole number from `low` to `high` inclusive, equally likely. */
export function integer(low: number, high: number): Prior<number> {
  check.wholeRange(low, high);
  const prior = scalarPrior(
    `integer(${low}, ${high})`,
    { low, high, integer: true },
    (random) => random.integer(low, high),
    (x) => logDensity.uniform(x, low - 0.5, high + 0.5),
  );
  return { ...prior, rescale: ({ offset: [offset] }) => integer(low - offset, high - offset) };
}

export function poisson(mean: number): Prior<number> {
  check.positive("poisson", "mean", mean);
  return familyPrior("poisson", COUNTS, mean);
}

export function binomial(n: number, p: number): Prior<number> {
  check.trials(n, p);
  return familyPrior("binomial", { low: 0, high: n, integer: true }, n, p);
}

export function bernoulli(p: number): Prior<number> {
  check.probability("bernoulli", p);
  return familyPrior("bernoulli", { low: 0, high: 1, integer: true }, p);
}

export function negativeBinomial(mean: number, dispersion: number): Prior<number> {
  check.positive("negativeBinomial", "mean", mean);
  check.nonNegative("negativeBinomial", "dispersion", dispersion);
  return familyPrior("negativeBinomial", COUNTS, mean, dispersion);
}

/** One of `labels`, in proportion to `weights`, or else all equally likely. */
export function categorical<const Label extends string>(
  labels: readonly Label[],
  weights?: readonly number[],
): Prior<Label> {
  check.categories(labels, weights);
  if (labels.some((label) => typeof label !== "string") || new Set(labels).size < Math.max(2, labels.length))
    throw new RangeError("categorical: labels must be two or more different strings.");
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
