/** Log densities as tensor ops, for a problem's likelihood. After the value, the arguments are those of `random`. */
import type { Tensor } from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../numerics/special.ts";
import { SIMPLEX_TOLERANCE } from "../priors/blocks.ts";
import { logGamma, logPoisson, logRisingRatio } from "./log-gamma.ts";
import { tf } from "./tensorflow.ts";

type Value = Tensor | number | readonly number[];

/** Just above the least normal float32, so that a logarithm stays finite. */
const TINY = 1e-37;
/** A dispersion of 0 is a Poisson distribution, and has no reciprocal. */
const LEAST_DISPERSION = 1e-12;
const safeLog = (x: Tensor): Tensor => x.maximum(TINY).log();
/** The value where it is possible, and −∞ elsewhere. */
export const only = (isPossible: Tensor, value: Tensor): Tensor => tf.where(isPossible, value, -Infinity);
export const isWithin = (x: Tensor, low: Tensor | number, high: Tensor | number): Tensor =>
  tf.logicalAnd(x.greaterEqual(low), x.lessEqual(high));

/** Lets any argument be a plain number, or a list of them. */
function onTensors<Arguments extends Tensor[]>(
  density: (...values: Arguments) => Tensor,
): (...values: { [K in keyof Arguments]: Value }) => Tensor {
  const toTensor = (value: Value): Tensor => (value instanceof tf.Tensor ? value : tf.tensor(value as number[]));
  return (...values) => density(...(values.map(toTensor) as Arguments));
}

type T = Tensor;

const normal = (x: T, mean: T, sd: T): T => x.sub(mean).div(sd).square().mul(-0.5).sub(sd.log().add(LOG_SQRT_2PI));
const cauchy = (x: T, centre: T, scale: T): T =>
  x.sub(centre).div(scale).square().log1p().add(scale.mul(Math.PI).log()).neg();
/** A density that is symmetric about 0, folded onto its positive half. */
const fold = (density: typeof normal) => (x: T, scale: T) =>
  only(x.greaterEqual(0), density(x, tf.scalar(0), scale).add(Math.LN2));
const logOutcomes = (yes: T, no: T, p: T): T => yes.mul(safeLog(p)).add(no.mul(safeLog(tf.sub(1, p))));

const DENSITIES = {
  normal: onTensors(normal),
  logNormal: onTensors((x: T, meanLog: T, sdLog: T) =>
    only(x.greater(0), normal(safeLog(x), meanLog, sdLog).sub(safeLog(x))),
  ),
  studentT: onTensors((x: T, degrees: T, centre: T, scale: T) => {
    const constant = logRisingRatio(degrees.div(2), tf.scalar(0.5)).sub(LOG_SQRT_2PI).sub(scale.log());
    return constant.sub(x.sub(centre).div(scale).square().div(degrees).log1p().mul(degrees.add(1).div(2)));
  }),
  halfNormal: onTensors(fold(normal)),
  cauchy: onTensors(cauchy),
  halfCauchy: onTensors(fold(cauchy)),
  uniform: onTensors((x: T, low: T, high: T) => only(isWithin(x, low, high), high.sub(low).log().neg())),
  exponential: onTensors((x: T, rate: T) => only(x.greaterEqual(0), rate.log().sub(rate.mul(x)))),
  gamma: onTensors((x: T, shape: T, rate: T) =>
    only(x.greaterEqual(0), logPoisson(shape, rate.mul(x)).add(shape.log()).sub(safeLog(x))),
  ),
  beta: onTensors((x: T, a: T, b: T) =>
    only(
      isWithin(x, 0, 1),
      logOutcomes(a.sub(1), b.sub(1), x).add(logGamma(a.add(b)).sub(logGamma(a)).sub(logGamma(b))),
    ),
  ),
  poisson: onTensors((n: T, mean: T) => only(n.greaterEqual(0), logPoisson(n, mean))),
  bernoulli: onTensors((x: T, p: T) => only(isWithin(x, 0, 1), logOutcomes(x, tf.sub(1, x), p))),
  binomial: onTensors((k: T, n: T, p: T) => {
    // As a ratio of Poisson masses, which keeps its digits at any n.
    const parts = logPoisson(k, n.mul(p)).add(logPoisson(n.sub(k), n.mul(tf.sub(1, p))));
    return only(isWithin(k, 0, n), parts.sub(logPoisson(n, n)));
  }),
  negativeBinomial: onTensors((n: T, mean: T, dispersion: T) => {
    const size = dispersion.maximum(LEAST_DISPERSION).reciprocal();
    const excess = logRisingRatio(size, n)
      .add(mean)
      .sub(size.add(n).mul(mean.div(size).log1p()));
    return only(n.greaterEqual(0), logPoisson(n, mean).add(excess));
  }),
};

export type Family = keyof typeof DENSITIES;
type Interceptor = (family: Family, values: readonly Value[], compute: () => Tensor) => Tensor;

let interceptor: Interceptor | undefined;

/** Routes each density that `use` calls through `intercept`. That shows whether a factor is a named distribution. */
export function interceptDensities<Result>(intercept: Interceptor, use: () => Result): Result {
  interceptor = intercept;
  try {
    return use();
  } finally {
    interceptor = undefined;
  }
}

const elementwise = Object.fromEntries(
  Object.entries(DENSITIES).map(([family, density]) => {
    const own = density as (...values: Value[]) => Tensor;
    const call = (...values: Value[]): Tensor =>
      interceptor?.(family as Family, values, () => own(...values)) ?? own(...values);
    return [family, call];
  }),
) as unknown as typeof DENSITIES;

/** Of shares along the last axis, which it sums over and keeps with size 1. It is the density of all but the last share. */
const dirichlet = onTensors((x: T, weights: T) => {
  const terms = weights.sub(1).mul(safeLog(x)).sub(logGamma(weights));
  const isWhole = x.sum(-1, true).sub(1).abs().lessEqual(SIMPLEX_TOLERANCE);
  const isPossible = tf.logicalAnd(isWhole, x.min(-1, true).greaterEqual(0));
  return only(isPossible, terms.sum(-1, true).add(logGamma(weights.sum(-1, true))));
});

/** Each broadcasts, keeps its constants, and gives −∞ for an impossible value. All but `dirichlet` work element by element. */
export const logDensity = { ...elementwise, dirichlet };
