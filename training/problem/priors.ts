import * as tf from "@tensorflow/tfjs";
import jStat from "jstat";
import { inverse, Matrix } from "ml-matrix";
import { covarianceRoot, finite, type Limits, ordered, positive } from "./arguments.ts";
import { isWithin, logDensity, only } from "./log-density.ts";
import { correlate, type Random } from "./random.ts";

/** intercept + Σ slopes[j] · θⱼ, over the flat parameters from the first. */
export interface Line {
  readonly intercept: number;
  readonly slopes: readonly number[];
}

/** Where each element of a parameter may lie. */
export interface Support {
  readonly low: number;
  readonly high: number;
  /** The prior spreads evenly over orders of magnitude, so the network works on the logarithm. */
  readonly logarithmic?: boolean;
  readonly integer?: boolean | undefined;
  /** A category is stored as the index of its label. */
  readonly labels?: readonly string[] | undefined;
  /** Tighter bounds, which move with earlier parameters. */
  readonly moving?: { readonly from: Line | undefined; readonly to: Line | undefined };
}

export type ParameterValue = number | string | (number | string)[];
/** The values of the parameters that are declared before this one. */
export type Earlier = Readonly<Record<string, ParameterValue>>;

export interface Prior<Value extends ParameterValue = ParameterValue> {
  readonly kind: "prior";
  /** The prior as it was declared, such as `uniform(0, 1)`. */
  readonly label: string;
  /** Set for a vector. */
  readonly length?: number;
  readonly support: Support;
  /** Set where the prior depends on earlier parameters. Its own `length` and `support` then mean nothing. */
  readonly given?: (earlier: Earlier) => Prior<Value>;
  sample(random: Random, earlier?: Earlier): Value;
  /** Values [draws, length] to terms that sum to the log density. Absent where only draws are known. */
  readonly logProb?: ((values: tf.Tensor) => tf.Tensor) | undefined;
}

export const ANYWHERE: Support = { low: -Infinity, high: Infinity };
const POSITIVE: Support = { low: 0, high: Infinity };

export function scalarPrior<Value extends number | string>(
  label: string,
  support: Support,
  sample: (random: Random) => Value,
  logProb: (values: tf.Tensor) => tf.Tensor,
): Prior<Value> {
  return { kind: "prior", label, support, sample, logProb };
}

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
    Number.isFinite(gap) ? jStat.normal.cdf(gap / sd, 0, 1) : Number(gap > 0),
  );
  const logProb = (x: tf.Tensor): tf.Tensor =>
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
      const whitened = tf.matMul(x.sub([...mean]), tf.tensor(inverse(new Matrix(root)).to2DArray()), false, true);
      return logDensity.normal(whitened, 0, 1).sub(root.map((row, i) => Math.log(row[i])));
    },
  };
}
