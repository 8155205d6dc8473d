/** The law of each scalar method of `random`, on plain numbers, with the same arguments and defaults. */

import { LOG_SQRT_2PI, logGamma, logNormalCdf } from "../../numerics/special.ts";
import type { Limits } from "../arguments.ts";

export interface Law {
  /** A mass where the law is discrete. It is −∞ outside the support. */
  logDensity(value: number): number;
  /** A value in the support, roughly `z` spreads above the centre. */
  at(z: number): number;
  readonly isDiscrete?: boolean;
}

const logistic = (z: number): number => 1 / (1 + Math.exp(-2 * z));
/** x · log y, which is 0 where x is. */
const times = (x: number, y: number): number => (x === 0 ? 0 : x * Math.log(y));
const logChoose = (n: number, k: number): number => logGamma(n + 1) - logGamma(k + 1) - logGamma(n - k + 1);
const gaussian = (z: number, sd: number): number => -0.5 * z * z - Math.log(sd) - LOG_SQRT_2PI;

function positive(centre: number, logDensity: Law["logDensity"]): Law {
  return { logDensity: (x) => (x >= 0 ? logDensity(x) : -Infinity), at: (z) => centre * Math.exp(z / 2) };
}

function bounded(low: number, high: number, logDensity: Law["logDensity"]): Law {
  return {
    logDensity: (x) => (x >= low && x <= high ? logDensity(x) : -Infinity),
    at: (z) => low + (high - low) * logistic(z),
  };
}

/** A spread under 1 would leave every value at the same whole number. */
function counts(low: number, high: number, mean: number, variance: number, logMass: Law["logDensity"]): Law {
  return {
    isDiscrete: true,
    logDensity: (k) => (Number.isInteger(k) && k >= low && k <= high ? logMass(k) : -Infinity),
    at: (z) => Math.max(low, Math.min(high, Math.round(mean + z * Math.sqrt(Math.max(1, variance))))),
  };
}

const uniform = (low = 0, high = 1): Law => bounded(low, high, () => -Math.log(high - low));

function studentT(degrees: number, centre: number, scale: number): Law {
  const constant = logGamma((degrees + 1) / 2) - logGamma(degrees / 2) - Math.log(scale * Math.sqrt(Math.PI * degrees));
  return {
    logDensity: (x) => constant - ((degrees + 1) / 2) * Math.log1p(((x - centre) / scale) ** 2 / degrees),
    at: (z) => centre + scale * Math.sinh(z),
  };
}

const poisson = (mean: number): Law => counts(0, Infinity, mean, mean, (k) => times(k, mean) - mean - logGamma(k + 1));

const binomial = (n: number, p: number): Law =>
  counts(0, n, n * p, n * p * (1 - p), (k) => logChoose(n, k) + times(k, p) + times(n - k, 1 - p));

/** Halvings that find a share to double precision, and the relative step that a quantile function's slope is taken over. */
const INVERSION = { halvings: 54, step: 1e-5 };

function fromQuantile(quantile: (share: number) => number): Law {
  function invert(isBelow: (value: number) => boolean): number {
    let share = 0.5;
    for (let k = 2; k < INVERSION.halvings; k++) share += isBelow(quantile(share)) ? 2 ** -k : -(2 ** -k);
    return share;
  }
  const at = (z: number): number => quantile(logistic(z));
  const isDiscrete = [-1.1, -0.3, 0.2, 0.9].every((z) => Number.isInteger(at(z)));
  function logDensity(x: number): number {
    const share = invert((value) => value < x);
    if (isDiscrete) return Math.log(Math.max(0, invert((value) => value <= x) - share));
    const step = INVERSION.step * Math.min(share, 1 - share);
    const [from, to] = [quantile(share - step), quantile(share + step)];
    return from <= x && x <= to && from < to ? Math.log((2 * step) / (to - from)) : -Infinity;
  }
  return { logDensity, at, isDiscrete };
}

export const LAWS = {
  uniform,
  circular: uniform,
  normal: (mean = 0, sd = 1): Law => ({ logDensity: (x) => gaussian((x - mean) / sd, sd), at: (z) => mean + sd * z }),
  truncatedNormal(mean: number, sd: number, { low = -Infinity, high = Infinity }: Limits = {}): Law {
    // Taken from the nearer tail, where a difference of two probabilities keeps its digits.
    const [from, to] = (low > mean ? [mean - high, mean - low] : [low - mean, high - mean]).map((gap) =>
      Number.isFinite(gap) ? logNormalCdf(gap / sd) : Math.min(0, gap),
    );
    const logMass = to + Math.log1p(-Math.exp(from - to));
    const centre = Math.max(low, Math.min(high, mean));
    const { at } = uniform(Math.max(low, centre - 7 * sd), Math.min(high, centre + 7 * sd));
    return { ...bounded(low, high, (x) => gaussian((x - mean) / sd, sd) - logMass), at };
  },
  logNormal: (meanLog: number, sdLog: number): Law => ({
    logDensity: (x) => (x > 0 ? gaussian((Math.log(x) - meanLog) / sdLog, sdLog * x) : -Infinity),
    at: (z) => Math.exp(meanLog + sdLog * z),
  }),
  logUniform: (low: number, high: number): Law => bounded(low, high, (x) => -Math.log(x * Math.log(high / low))),
  exponential: (rate: number): Law => positive(1 / rate, (x) => Math.log(rate) - rate * x),
  gamma: (shape: number, rate: number): Law =>
    positive(shape / rate, (x) => shape * Math.log(rate) + times(shape - 1, x) - rate * x - logGamma(shape)),
  beta: (a: number, b: number): Law =>
    bounded(0, 1, (x) => times(a - 1, x) + times(b - 1, 1 - x) + logGamma(a + b) - logGamma(a) - logGamma(b)),
  halfNormal: (sd: number): Law => positive(sd, (x) => Math.LN2 + gaussian(x / sd, sd)),
  cauchy: (centre: number, scale: number): Law => studentT(1, centre, scale),
  halfCauchy: (scale: number): Law => positive(scale, (x) => Math.LN2 + studentT(1, 0, scale).logDensity(x)),
  studentT,
  fromQuantile,
  integer: (low: number, high: number): Law =>
    counts(low, high, (low + high) / 2, (high - low) ** 2 / 12, () => -Math.log(high - low + 1)),
  poisson,
  binomial,
  bernoulli: (p: number): Law => ({ ...binomial(1, p), at: (z) => Number(z > 0) }),
  negativeBinomial(mean: number, dispersion: number): Law {
    const shape = 1 / dispersion;
    // Past this the log gammas cancel to rounding, and the law is a Poisson's to eight digits.
    if (shape > 1e9) return poisson(mean);
    const logMass = (k: number): number =>
      logChoose(k + shape - 1, k) + times(k, mean / (shape + mean)) - shape * Math.log1p(mean / shape);
    return counts(0, Infinity, mean, mean + dispersion * mean * mean, logMass);
  },
};

/** A choice among `values`, which need not differ. */
export function chooseAmong(values: readonly number[], weights: readonly number[] = values.map(() => 1)): Law {
  const sum = (holds: (k: number) => boolean): number => weights.reduce((total, w, k) => total + (holds(k) ? w : 0), 0);
  return {
    isDiscrete: true,
    logDensity: (x) => Math.log(sum((k) => values[k] === x) / sum(() => true)),
    at: (z) => values[Math.min(values.length - 1, Math.floor(values.length * logistic(z)))],
  };
}
