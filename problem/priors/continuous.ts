import type { Tensor } from "@tensorflow/tfjs";
import { LOG_SQRT_2PI, logNormalCdf } from "../../numerics/special.ts";
import * as check from "../arguments.ts";
import { isWithin, logDensity, only } from "../likelihood/log-density.ts";
import { tf } from "../likelihood/tensorflow.ts";
import { correlate } from "../random.ts";
import { ANYWHERE, familyPrior, POSITIVE, type Prior, scalarPrior } from "./prior.ts";

/** A family that stays itself under a shift and a scale. `build` gets the map of a location, and the scale. */
function withLocation(
  prior: Prior<number>,
  build: (move: (x: number) => number, scale: number) => Prior,
): Prior<number> {
  return { ...prior, rescale: ({ offset: [offset], scale: [scale] }) => build((x) => (x - offset) / scale, scale) };
}

/** A family that stays itself under a scale alone. */
function withScale(prior: Prior<number>, build: (scale: number) => Prior): Prior<number> {
  return { ...prior, rescale: ({ offset: [offset], scale: [scale] }) => (offset === 0 ? build(scale) : undefined) };
}

export function uniform(low: number, high: number): Prior<number> {
  check.range("uniform", low, high);
  return withLocation(familyPrior("uniform", { low, high }, low, high), (move) => uniform(move(low), move(high)));
}

export function normal(mean: number, sd: number): Prior<number> {
  check.finite("normal", "mean", mean);
  check.positive("normal", "sd", sd);
  return withLocation(familyPrior("normal", ANYWHERE, mean, sd), (move, scale) => normal(move(mean), sd / scale));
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
  const prior = scalarPrior(label, { low, high }, (random) => random.truncatedNormal(mean, sd, { low, high }), logProb);
  return withLocation(prior, (move, scale) =>
    truncatedNormal(move(mean), sd / scale, { low: move(low), high: move(high) }),
  );
}

export function logNormal(meanLog: number, sdLog: number): Prior<number> {
  check.finite("logNormal", "meanLog", meanLog);
  check.positive("logNormal", "sdLog", sdLog);
  return withScale(familyPrior("logNormal", POSITIVE, meanLog, sdLog), (scale) =>
    logNormal(meanLog - Math.log(scale), sdLog),
  );
}

export function logUniform(low: number, high: number): Prior<number> {
  check.positive("logUniform", "low", low);
  check.positive("logUniform", "high", high);
  check.ordered("logUniform", low, high);
  const [support, width] = [{ low, high, logarithmic: true }, Math.log(high / low)];
  const logProb = (x: Tensor): Tensor => only(isWithin(x, low, high), x.mul(width).log().neg());
  const prior = scalarPrior(`logUniform(${low}, ${high})`, support, (random) => random.logUniform(low, high), logProb);
  return withScale(prior, (scale) => logUniform(low / scale, high / scale));
}

export function exponential(rate: number): Prior<number> {
  check.positive("exponential", "rate", rate);
  return withScale(familyPrior("exponential", POSITIVE, rate), (scale) => exponential(rate * scale));
}

export function gamma(shape: number, rate: number): Prior<number> {
  check.positive("gamma", "shape", shape);
  check.positive("gamma", "rate", rate);
  return withScale(familyPrior("gamma", POSITIVE, shape, rate), (scale) => gamma(shape, rate * scale));
}

export function halfNormal(sd: number): Prior<number> {
  check.positive("halfNormal", "sd", sd);
  return withScale(familyPrior("halfNormal", POSITIVE, sd), (scale) => halfNormal(sd / scale));
}

export function cauchy(centre: number, scale: number): Prior<number> {
  check.finite("cauchy", "centre", centre);
  check.positive("cauchy", "scale", scale);
  return withLocation(familyPrior("cauchy", ANYWHERE, centre, scale), (move, by) => cauchy(move(centre), scale / by));
}

export function halfCauchy(scale: number): Prior<number> {
  check.positive("halfCauchy", "scale", scale);
  return withScale(familyPrior("halfCauchy", POSITIVE, scale), (by) => halfCauchy(scale / by));
}

export function studentT(degrees: number, centre: number, scale: number): Prior<number> {
  check.positive("studentT", "degrees", degrees);
  check.finite("studentT", "centre", centre);
  check.positive("studentT", "scale", scale);
  return withLocation(familyPrior("studentT", ANYWHERE, degrees, centre, scale), (move, by) =>
    studentT(degrees, move(centre), scale / by),
  );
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
    density: (values) =>
      root
        .whiten(values.map((value, i) => value - mean[i]))
        .reduce((sum, z) => sum - (z * z) / 2 - LOG_SQRT_2PI, -root.logDet),
    rescale: ({ offset, scale }) =>
      multivariateNormal(
        mean.map((value, i) => (value - offset[i]) / scale[i]),
        covariance.map((row, i) => row.map((value, j) => value / scale[i] / scale[j])),
      ),
    logProb(x) {
      const whitened = tf.matMul(x.sub([...mean]), tf.tensor(root.invertRoot()), false, true);
      return logDensity.normal(whitened, 0, 1).sub(root.rows.map((row, i) => Math.log(row[i])));
    },
  };
}
