import { randomBinomial, randomPoisson } from "d3-random";
import type { Cholesky } from "../numerics/cholesky.ts";
import { createGenerator, type Generator } from "../numerics/generator.ts";
import {
  checkCategories,
  checkTrials,
  covarianceRoot,
  demand,
  finite,
  type Limits,
  nonNegative,
  ordered,
  positive,
  probability,
  wholeRange,
} from "./arguments.ts";

/** Seeded random numbers for simulators. The methods may be destructured. */
export interface Random {
  uniform(low?: number, high?: number): number;
  normal(mean?: number, sd?: number): number;
  truncatedNormal(mean: number, sd: number, limits: Limits): number;
  logNormal(meanLog: number, sdLog: number): number;
  logUniform(low: number, high: number): number;
  exponential(rate: number): number;
  gamma(shape: number, rate: number): number;
  beta(a: number, b: number): number;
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
function logGammaDraw(source: Generator, shape: number): number {
  if (shape < 1) return logGammaDraw(source, shape + 1) + Math.log(source.uniform()) / shape;
  const d = shape - 1 / 3;
  for (;;) {
    const z = source.normal();
    const v = (1 + z / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(source.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return Math.log(d * v);
  }
}

/** Robert's (1995) rejection scheme, which stays quick however far out or narrow the window is. */
function standardTruncated(source: Generator, low: number, high: number): number {
  if (high <= 0) return -standardTruncated(source, -high, -low);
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

export function randomFrom(source: Generator): Random {
  const unit = (): number => source.uniform();
  let poissonOf: typeof randomPoisson | undefined;
  let binomialOf: typeof randomBinomial | undefined;

  const random: Random = {
    uniform(low = 0, high = 1) {
      finite("uniform", "low", low);
      finite("uniform", "high", high);
      if (low !== high) ordered("uniform", low, high);
      return low + (high - low) * unit();
    },
    normal(mean = 0, sd = 1) {
      finite("normal", "mean", mean);
      nonNegative("normal", "sd", sd);
      return mean + sd * source.normal();
    },
    truncatedNormal(mean, sd, { low = -Infinity, high = Infinity } = {}) {
      finite("truncatedNormal", "mean", mean);
      positive("truncatedNormal", "sd", sd);
      ordered("truncatedNormal", low, high);
      const z = standardTruncated(source, (low - mean) / sd, (high - mean) / sd);
      return Math.min(high, Math.max(low, mean + sd * z));
    },
    logNormal(meanLog, sdLog) {
      finite("logNormal", "meanLog", meanLog);
      nonNegative("logNormal", "sdLog", sdLog);
      return Math.exp(meanLog + sdLog * source.normal());
    },
    logUniform(low, high) {
      positive("logUniform", "low", low);
      positive("logUniform", "high", high);
      ordered("logUniform", low, high);
      return low * (high / low) ** unit();
    },
    exponential(rate) {
      positive("exponential", "rate", rate);
      return -Math.log(unit()) / rate;
    },
    gamma(shape, rate) {
      positive("gamma", "shape", shape);
      positive("gamma", "rate", rate);
      return Math.exp(logGammaDraw(source, shape)) / rate;
    },
    beta(a, b) {
      positive("beta", "a", a);
      positive("beta", "b", b);
      return 1 / (1 + Math.exp(logGammaDraw(source, b) - logGammaDraw(source, a)));
    },
    multivariateNormal(mean, covariance) {
      for (const value of mean) finite("multivariateNormal", "each mean", value);
      return correlate(mean, covarianceRoot(mean.length, covariance), random.normal);
    },
    integer(low, high) {
      wholeRange(low, high);
      return low + Math.floor((high - low + 1) * unit());
    },
    categorical(labels, weights) {
      checkCategories(labels, weights);
      if (!weights) return labels[random.integer(0, labels.length - 1)];
      let rest = unit() * weights.reduce((sum, weight) => sum + weight, 0);
      let index = 0;
      for (; index < labels.length - 1 && rest >= weights[index]; index++) rest -= weights[index];
      return labels[index];
    },
    poisson(mean) {
      nonNegative("poisson", "mean", mean);
      poissonOf ??= randomPoisson.source(unit);
      return mean === 0 ? 0 : poissonOf(mean)();
    },
    binomial(n, p) {
      checkTrials(n, p);
      binomialOf ??= randomBinomial.source(unit);
      return n === 0 ? 0 : binomialOf(n, p)();
    },
    bernoulli(p) {
      probability("bernoulli", p);
      return unit() < p ? 1 : 0;
    },
    negativeBinomial(mean, dispersion) {
      nonNegative("negativeBinomial", "mean", mean);
      nonNegative("negativeBinomial", "dispersion", dispersion);
      const shape = 1 / dispersion;
      return random.poisson(shape > 1e15 ? mean : mean * random.gamma(shape, shape));
    },
  };
  return random;
}

/** A stream of its own, for use outside `simulate`. */
export function createRandom(seed: number): Random {
  demand(Number.isSafeInteger(seed) && seed >= 0, "createRandom", "seed must be a whole number, 0 or more", seed);
  return randomFrom(createGenerator(seed));
}
