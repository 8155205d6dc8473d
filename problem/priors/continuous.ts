import type { Tensor } from "@tensorflow/tfjs";
import { logNormalCdf } from "../../numerics/special.ts";
import * as check from "../arguments.ts";
import { isWithin, logDensity, only } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { correlate } from "../random.ts";
import { ANYWHERE, familyPrior, POSITIVE, type Prior, scalarPrior } from "./prior.ts";

export function uniform(low: number, high: number): Prior<number> {
  check.finite("uniform", "low", low);
  check.finite("uniform", "high", high);
  check.ordered("uniform", low, high);
  return familyPrior("uniform", { low, high }, low, high);
}

export function normal(mean: number, sd: number): Prior<number> {
  check.finite("normal", "mean", mean);
  check.positive("normal", "sd", sd);
  return familyPrior("normal", ANYWHERE, mean, sd);
}

export function truncatedNormal(mean: number, sd: number, limits: check.Limits): Prior<number> {
  const { low = -Infinity, high = Infinity } = limits ?? {};
  check.finite("truncatedNormal", "mean", mean);
  check.positive("truncatedNormal", "sd", sd);
  check.ordered("truncatedNormal", low, high);
  // Taken from the nearer tail, where a difference of two probabilities keeps its digits.
  const gaps = low > mean ? [mean - high, mean - low] : [low - mean, high - mean];
  const [from, to] = gaps.map((gap) => Math.exp(logNormalCdf(gap / sd)));
  const logMass = Math.log(Math.max(to - from, 1e-300));
  const logProb = (x: Tensor): Tensor => only(isWithin(x, low, high), logDensity.normal(x, mean, sd).sub(logMass));
  const label = `truncatedNormal(${mean}, ${sd}, { low: ${low}, high: ${high} })`;
  return scalarPrior(label, { low, high }, (random) => random.truncatedNormal(mean, sd, { low, high }), logProb);
}

export function logNormal(meanLog: number, sdLog: number): Prior<number> {
  check.finite("logNormal", "meanLog", meanLog);
  check.positive("logNormal", "sdLog", sdLog);
  return familyPrior("logNormal", POSITIVE, meanLog, sdLog);
}

export function logUniform(low: number, high: number): Prior<number> {
  check.positive("logUniform", "low", low);
  check.positive("logUniform", "high", high);
  check.ordered("logUniform", low, high);
  const [support, width] = [{ low, high, logarithmic: true }, Math.log(high / low)];
  const logProb = (x: Tensor): Tensor => only(isWithin(x, low, high), x.mul(width).log().neg());
  return scalarPrior(`logUniform(${low}, ${high})`, support, (random) => random.logUniform(low, high), logProb);
}

export function exponential(rate: number): Prior<number> {
  check.positive("exponential", "rate", rate);
  return familyPrior("exponential", POSITIVE, rate);
}

export function gamma(shape: number, rate: number): Prior<number> {
  check.positive("gamma", "shape", shape);
  check.positive("gamma", "rate", rate);
  return familyPrior("gamma", POSITIVE, shape, rate);
}

export function beta(a: number, b: number): Prior<number> {
  check.positive("beta", "a", a);
  check.positive("beta", "b", b);
  return familyPrior("beta", { low: 0, high: 1 }, a, b);
}

export function multivariateNormal(
  mean: readonly number[],
  covariance: readonly (readonly number[])[],
): Prior<number[]> {
  for (const value of mean) check.finite("multivariateNormal", "each mean", value);
  const root = check.factorCovariance(mean.length, covariance);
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
