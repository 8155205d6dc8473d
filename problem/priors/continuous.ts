import type { Tensor } from "@tensorflow/tfjs";
import { logNormalCdf } from "../../numerics/special.ts";
import { covarianceRoot, finite, type Limits, ordered, positive } from "../arguments.ts";
import { isWithin, logDensity, only } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { correlate } from "../random.ts";
import { ANYWHERE, type Prior, type Support, scalarPrior } from "./prior.ts";

const POSITIVE: Support = { low: 0, high: Infinity };

export function uniform(low: number, high: number): Prior<number> {
  finite("uniform", "low", low);
  finite("uniform", "high", high);
  ordered("uniform", low, high);
  return scalarPrior(
    `uniform(${low}, ${high})`,
    { low, high },
    (random) => random.uniform(low, high),
    (x) => logDensity.uniform(x, low, high),
  );
}

export function normal(mean: number, sd: number): Prior<number> {
  finite("normal", "mean", mean);
  positive("normal", "sd", sd);
  return scalarPrior(
    `normal(${mean}, ${sd})`,
    ANYWHERE,
    (random) => random.normal(mean, sd),
    (x) => logDensity.normal(x, mean, sd),
  );
}

export function truncatedNormal(mean: number, sd: number, limits: Limits): Prior<number> {
  const { low = -Infinity, high = Infinity } = limits ?? {};
  finite("truncatedNormal", "mean", mean);
  positive("truncatedNormal", "sd", sd);
  ordered("truncatedNormal", low, high);
  // Taken from the nearer tail, where a difference of two probabilities keeps its digits.
  const [from, to] = (low > mean ? [mean - high, mean - low] : [low - mean, high - mean]).map((gap) =>
    Math.exp(logNormalCdf(gap / sd)),
  );
  const logProb = (x: Tensor): Tensor =>
    only(isWithin(x, low, high), logDensity.normal(x, mean, sd).sub(Math.log(Math.max(to - from, 1e-300))));
  return scalarPrior(
    `truncatedNormal(${mean}, ${sd}, { low: ${low}, high: ${high} })`,
    { low, high },
    (random) => random.truncatedNormal(mean, sd, { low, high }),
    logProb,
  );
}

export function logNormal(meanLog: number, sdLog: number): Prior<number> {
  finite("logNormal", "meanLog", meanLog);
  positive("logNormal", "sdLog", sdLog);
  return scalarPrior(
    `logNormal(${meanLog}, ${sdLog})`,
    POSITIVE,
    (random) => random.logNormal(meanLog, sdLog),
    (x) => logDensity.logNormal(x, meanLog, sdLog),
  );
}

export function logUniform(low: number, high: number): Prior<number> {
  positive("logUniform", "low", low);
  positive("logUniform", "high", high);
  ordered("logUniform", low, high);
  const support = { low, high, logarithmic: true };
  return scalarPrior(
    `logUniform(${low}, ${high})`,
    support,
    (random) => random.logUniform(low, high),
    (x) =>
      only(
        isWithin(x, low, high),
        x
          .mul(Math.log(high / low))
          .log()
          .neg(),
      ),
  );
}

export function exponential(rate: number): Prior<number> {
  positive("exponential", "rate", rate);
  return scalarPrior(
    `exponential(${rate})`,
    POSITIVE,
    (random) => random.exponential(rate),
    (x) => logDensity.exponential(x, rate),
  );
}

export function gamma(shape: number, rate: number): Prior<number> {
  positive("gamma", "shape", shape);
  positive("gamma", "rate", rate);
  return scalarPrior(
    `gamma(${shape}, ${rate})`,
    POSITIVE,
    (random) => random.gamma(shape, rate),
    (x) => logDensity.gamma(x, shape, rate),
  );
}

export function beta(a: number, b: number): Prior<number> {
  positive("beta", "a", a);
  positive("beta", "b", b);
  return scalarPrior(
    `beta(${a}, ${b})`,
    { low: 0, high: 1 },
    (random) => random.beta(a, b),
    (x) => logDensity.beta(x, a, b),
  );
}

export function multivariateNormal(
  mean: readonly number[],
  covariance: readonly (readonly number[])[],
): Prior<number[]> {
  for (const value of mean) finite("multivariateNormal", "each mean", value);
  const root = covarianceRoot(mean.length, covariance);
  return {
    kind: "prior",
    label: `multivariateNormal in ${mean.length} dimensions`,
    length: mean.length,
    support: ANYWHERE,
    sample: (random) => correlate(mean, root, random.normal),
    logProb(x) {
      const whitened = tf.matMul(x.sub([...mean]), tf.tensor(root.invertRoot()), false, true);
      return logDensity.normal(whitened, 0, 1).sub(root.rows.map((row, i) => Math.log(row[i])));
    },
  };
}
