/** Log densities as tensor ops, for a problem's likelihood. After the value, the arguments are those of `random`. */
import type { Tensor } from "@tensorflow/tfjs";
import { LOG_SQRT_2PI } from "../../numerics/special.ts";
import { logGamma, logPoisson, logRisingRatio } from "./log-gamma.ts";
import { tf } from "./tensorflow.ts";

type Value = Tensor | number | readonly number[];

const TINY = 1e-37;
const logOf = (x: Tensor): Tensor => x.maximum(TINY).log();
export const only = (isPossible: Tensor, value: Tensor): Tensor => tf.where(isPossible, value, -Infinity);
export const isWithin = (x: Tensor, low: Tensor | number, high: Tensor | number): Tensor =>
  tf.logicalAnd(x.greaterEqual(low), x.lessEqual(high));

/** Lets any argument be a plain number, or a list of them. */
function onTensors<Arguments extends Tensor[]>(
  density: (...values: Arguments) => Tensor,
): (...values: { [K in keyof Arguments]: Value }) => Tensor {
  return (...values) =>
    density(
      ...(values.map((value) => (value instanceof tf.Tensor ? value : tf.tensor(value as number[]))) as Arguments),
    );
}

type T = Tensor;

const normal = (x: T, mean: T, sd: T): T => x.sub(mean).div(sd).square().mul(-0.5).sub(sd.log().add(LOG_SQRT_2PI));
const outcomes = (yes: T, no: T, p: T): T => yes.mul(logOf(p)).add(no.mul(logOf(tf.sub(1, p))));

const DENSITIES = {
  normal: onTensors(normal),
  logNormal: onTensors((x: T, meanLog: T, sdLog: T) =>
    only(x.greater(0), normal(logOf(x), meanLog, sdLog).sub(logOf(x))),
  ),
  studentT: onTensors((x: T, degrees: T, centre: T, scale: T) => {
    const constant = logRisingRatio(degrees.div(2), tf.scalar(0.5)).sub(LOG_SQRT_2PI).sub(scale.log());
    return constant.sub(x.sub(centre).div(scale).square().div(degrees).log1p().mul(degrees.add(1).div(2)));
  }),
  uniform: onTensors((x: T, low: T, high: T) => only(isWithin(x, low, high), high.sub(low).log().neg())),
  exponential: onTensors((x: T, rate: T) => only(x.greaterEqual(0), rate.log().sub(rate.mul(x)))),
  gamma: onTensors((x: T, shape: T, rate: T) =>
    only(x.greaterEqual(0), logPoisson(shape, rate.mul(x)).add(shape.log()).sub(logOf(x))),
  ),
  beta: onTensors((x: T, a: T, b: T) =>
    only(isWithin(x, 0, 1), outcomes(a.sub(1), b.sub(1), x).add(logGamma(a.add(b)).sub(logGamma(a)).sub(logGamma(b)))),
  ),
  poisson: onTensors((n: T, mean: T) => only(n.greaterEqual(0), logPoisson(n, mean))),
  bernoulli: onTensors((x: T, p: T) => only(isWithin(x, 0, 1), outcomes(x, tf.sub(1, x), p))),
  binomial: onTensors((k: T, n: T, p: T) => {
    // As a ratio of Poisson masses, which keeps its digits at any n.
    const parts = logPoisson(k, n.mul(p)).add(logPoisson(n.sub(k), n.mul(tf.sub(1, p))));
    return only(isWithin(k, 0, n), parts.sub(logPoisson(n, n)));
  }),
  negativeBinomial: onTensors((n: T, mean: T, dispersion: T) => {
    const size = dispersion.maximum(1e-12).reciprocal();
    const excess = logRisingRatio(size, n)
      .add(mean)
      .sub(size.add(n).mul(mean.div(size).log1p()));
    return only(n.greaterEqual(0), logPoisson(n, mean).add(excess));
  }),
};

export type Family = keyof typeof DENSITIES;
type Watcher = (family: Family, values: readonly Value[], compute: () => Tensor) => Tensor;

let watcher: Watcher | undefined;

/** Lets `watch` stand between `use` and each density that it calls, which is how a factor is known as a named distribution. */
export function watchingDensities<Result>(watch: Watcher, use: () => Result): Result {
  watcher = watch;
  try {
    return use();
  } finally {
    watcher = undefined;
  }
}

/** Each works element by element, broadcasts, keeps its constants, and gives −∞ for an impossible value. */
export const logDensity = Object.fromEntries(
  Object.entries(DENSITIES).map(([family, density]) => {
    const own = density as (...values: Value[]) => Tensor;
    return [
      family,
      (...values: Value[]) => watcher?.(family as Family, values, () => own(...values)) ?? own(...values),
    ];
  }),
) as unknown as typeof DENSITIES;
