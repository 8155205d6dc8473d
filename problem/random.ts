import { randomBinomial, randomPoisson } from "d3-random";
import type { Cholesky } from "../numerics/cholesky.ts";
import { wrap } from "../numerics/circle.ts";
import { createGenerator, type Generator } from "../numerics/generator.ts";
import { normaliseLogWeights } from "../numerics/statistics.ts";
import * as check from "./arguments.ts";
import { LEAST_SHARE } from "./priors/blocks.ts";

/** Seeded random numbers for simulators. The methods may be destructured. */
export interface Random {
  uniform(low?: number, high?: number): number;
  normal(mean?: number, sd?: number): number;
  truncatedNormal(mean: number, sd: number, limits: check.Limits): number;
  logNormal(meanLog: number, sdLog: number): number;
  logUniform(low: number, high: number): number;
  exponential(rate: number): number;
  gamma(shape: number, rate: number): number;
  beta(a: number, b: number): number;
  halfNormal(sd: number): number;
  cauchy(centre: number, scale: number): number;
  halfCauchy(scale: number): number;
  studentT(degrees: number, centre: number, scale: number): number;
  /** Uniform on [low, high). */
  circular(low: number, high: number): number;
  /** `quantile` at a uniform draw. A value outside `bounds` is an error. */
  fromQuantile(quantile: (share: number) => number, bounds?: check.Limits): number;
  /** Positive shares that sum to 1. */
  dirichlet(weights: readonly number[]): number[];
  /** `length` draws from `prior`, in ascending order. */
  ordered(length: number, prior: check.Orderable<Random>): number[];
  multivariateNormal(mean: readonly number[], covariance: readonly (readonly number[])[]): number[];
  /** From `low` to `high` inclusive. */
  integer(low: number, high: number): number;
  /** One of `labels`, in proportion to `weights`, or else all equally likely. */
  categorical<Label>(labels: readonly Label[], weights?: readonly number[]): Label;
  poisson(mean: number): number;
  binomial(n: number, p: number): number;
  /** 1 with probability `p`, otherwise 0. */
  bernoulli(p: number): number;
  /** The variance is mean + dispersion · mean². */
  negativeBinomial(mean: number, dispersion: number): number;
}

/** Marsaglia and Tsang's method, as a logarithm so that tiny shapes do not underflow. */
function drawLogGamma(source: Generator, shape: number): number {
  if (shape < 1) return drawLogGamma(source, shape + 1) + Math.log(source.uniform()) / shape;
  const d = shape - 1 / 3;
  for (;;) {
    const z = source.normal();
    const v = (1 + z / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(source.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return Math.log(d * v);
  }
}

/** A truncated standard normal, by Robert's (1995) rejection scheme. It stays quick in any tail and at any width. */
function drawTruncated(source: Generator, low: number, high: number): number {
  if (high <= 0) return -drawTruncated(source, -high, -low);
  const nearest = Math.max(low, 0);
  const rate = (nearest + Math.hypot(nearest, 2)) / 2;
  for (;;) {
    if ((high - low) * rate < 2) {
      const z = low + (high - low) * source.uniform();
      if (2 * Math.log(source.uniform()) <= (nearest - z) * (nearest + z)) return z;
    } else if (low > 0) {
      const z = low - Math.log(source.uniform()) / rate;
      if (z <= high && -2 * Math.log(source.uniform()) >= (z - rate) ** 2) return z;
    } else {
      const z = source.normal();
      if (z >= low && z <= high) return z;
    }
  }
}

export function correlate(mean: readonly number[], root: Cholesky, normal: () => number): number[] {
  const z = mean.map(() => normal());
  return root.rows.map((row, i) => row.reduce((sum, weight, j) => sum + weight * z[j], mean[i]));
}

export function wrapGenerator(source: Generator): Random {
  const unit = (): number => source.uniform();
  let createPoisson: typeof randomPoisson | undefined;
  let createBinomial: typeof randomBinomial | undefined;

  const random: Random = {
    uniform(low = 0, high = 1) {
      check.finite("uniform", "low", low);
      check.finite("uniform", "high", high);
      if (low !== high) check.ordered("uniform", low, high);
      return low + (high - low) * unit();
    },
    normal(mean = 0, sd = 1) {
      check.finite("normal", "mean", mean);
      check.nonNegative("normal", "sd", sd);
      return mean + sd * source.normal();
    },
    truncatedNormal(mean, sd, { low = -Infinity, high = Infinity } = {}) {
      check.finite("truncatedNormal", "mean", mean);
      check.positive("truncatedNormal", "sd", sd);
      check.ordered("truncatedNormal", low, high);
      const z = drawTruncated(source, (low - mean) / sd, (high - mean) / sd);
      return Math.min(high, Math.max(low, mean + sd * z));
    },
    logNormal(meanLog, sdLog) {
      check.finite("logNormal", "meanLog", meanLog);
      check.nonNegative("logNormal", "sdLog", sdLog);
      return Math.exp(meanLog + sdLog * source.normal());
    },
    logUniform(low, high) {
      check.positive("logUniform", "low", low);
      check.positive("logUniform", "high", high);
      check.ordered("logUniform", low, high);
      return low * (high / low) ** unit();
    },
    exponential(rate) {
      check.positive("exponential", "rate", rate);
      return -Math.log(unit()) / rate;
    },
    gamma(shape, rate) {
      check.positive("gamma", "shape", shape);
      check.positive("gamma", "rate", rate);
      return Math.exp(drawLogGamma(source, shape)) / rate;
    },
    beta(a, b) {
      check.positive("beta", "a", a);
      check.positive("beta", "b", b);
      return 1 / (1 + Math.exp(drawLogGamma(source, b) - drawLogGamma(source, a)));
    },
    halfNormal(sd) {
      check.nonNegative("halfNormal", "sd", sd);
      return sd * Math.abs(source.normal());
    },
    cauchy(centre, scale) {
      check.finite("cauchy", "centre", centre);
      check.nonNegative("cauchy", "scale", scale);
      return centre + scale * Math.tan(Math.PI * (unit() - 0.5));
    },
    halfCauchy(scale) {
      check.nonNegative("halfCauchy", "scale", scale);
      return scale * Math.tan((Math.PI / 2) * unit());
    },
    studentT(degrees, centre, scale) {
      check.positive("studentT", "degrees", degrees);
      check.finite("studentT", "centre", centre);
      check.nonNegative("studentT", "scale", scale);
      return centre + (scale * random.normal()) / Math.sqrt(random.gamma(degrees / 2, degrees / 2));
    },
    circular(low, high) {
      check.range("circular", low, high);
      return wrap({ low, high }, low + (high - low) * unit());
    },
    fromQuantile: (quantile, bounds) => check.evaluateQuantile(quantile, unit(), bounds ?? {}),
    dirichlet(weights) {
      check.concentrations(weights);
      const shares = normaliseLogWeights(weights.map((weight) => drawLogGamma(source, weight)));
      return Array.from(shares, (share) => Math.max(share, LEAST_SHARE));
    },
    ordered(length, prior) {
      check.orderable(length, prior);
      return Array.from({ length }, () => prior.sample(random)).sort((a, b) => a - b);
    },
    multivariateNormal(mean, covariance) {
      for (const value of mean) check.finite("multivariateNormal", "each mean", value);
      return correlate(mean, check.factorCovariance(mean.length, covariance), random.normal);
    },
    integer(low, high) {
      check.wholeRange(low, high);
      return low + Math.floor((high - low + 1) * unit());
    },
    categorical(labels, weights) {
      check.categories(labels, weights);
      if (!weights) return labels[random.integer(0, labels.length - 1)];
      let rest = unit() * weights.reduce((sum, weight) => sum + weight, 0);
      let index = 0;
      for (; index < labels.length - 1 && rest >= weights[index]; index++) rest -= weights[index];
      return labels[index];
    },
    poisson(mean) {
      check.nonNegative("poisson", "mean", mean);
      createPoisson ??= randomPoisson.source(unit);
      return mean === 0 ? 0 : createPoisson(mean)();
    },
    binomial(n, p) {
      check.trials(n, p);
      createBinomial ??= randomBinomial.source(unit);
      return n === 0 ? 0 : createBinomial(n, p)();
    },
    bernoulli(p) {
      check.probability("bernoulli", p);
      return unit() < p ? 1 : 0;
    },
    negativeBinomial(mean, dispersion) {
      check.nonNegative("negativeBinomial", "mean", mean);
      check.nonNegative("negativeBinomial", "dispersion", dispersion);
      const shape = 1 / dispersion;
      // A dispersion within rounding of 0 leaves a plain Poisson, and its shape may be infinite.
      return random.poisson(shape > 1e15 ? mean : mean * random.gamma(shape, shape));
    },
  };
  return random;
}

/** A stream of its own, for use outside `simulate`. */
export function createRandom(seed: number): Random {
  check.demand(Number.isSafeInteger(seed) && seed >= 0, "createRandom", "seed must be a whole number, 0 or more", seed);
  return wrapGenerator(createGenerator(seed));
}
