import { covarianceRoot, finite, type Limits, ordered, positive } from "./arguments.ts";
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
}

export const ANYWHERE: Support = { low: -Infinity, high: Infinity };
const POSITIVE: Support = { low: 0, high: Infinity };

export function scalarPrior<Value extends number | string>(
  label: string,
  support: Support,
  sample: (random: Random) => Value,
): Prior<Value> {
  return { kind: "prior", label, support, sample };
}

export function uniform(low: number, high: number): Prior<number> {
  finite("uniform", "low", low);
  finite("uniform", "high", high);
  ordered("uniform", low, high);
  return scalarPrior(`uniform(${low}, ${high})`, { low, high }, (random) => random.uniform(low, high));
}

export function normal(mean: number, sd: number): Prior<number> {
  finite("normal", "mean", mean);
  positive("normal", "sd", sd);
  return scalarPrior(`normal(${mean}, ${sd})`, ANYWHERE, (random) => random.normal(mean, sd));
}

export function truncatedNormal(mean: number, sd: number, limits: Limits): Prior<number> {
  const { low = -Infinity, high = Infinity } = limits ?? {};
  finite("truncatedNormal", "mean", mean);
  positive("truncatedNormal", "sd", sd);
  ordered("truncatedNormal", low, high);
  return scalarPrior(`truncatedNormal(${mean}, ${sd}, { low: ${low}, high: ${high} })`, { low, high }, (random) =>
    random.truncatedNormal(mean, sd, { low, high }),
  );
}

export function logNormal(meanLog: number, sdLog: number): Prior<number> {
  finite("logNormal", "meanLog", meanLog);
  positive("logNormal", "sdLog", sdLog);
  return scalarPrior(`logNormal(${meanLog}, ${sdLog})`, POSITIVE, (random) => random.logNormal(meanLog, sdLog));
}

export function logUniform(low: number, high: number): Prior<number> {
  positive("logUniform", "low", low);
  positive("logUniform", "high", high);
  ordered("logUniform", low, high);
  const support = { low, high, logarithmic: true };
  return scalarPrior(`logUniform(${low}, ${high})`, support, (random) => random.logUniform(low, high));
}

export function exponential(rate: number): Prior<number> {
  positive("exponential", "rate", rate);
  return scalarPrior(`exponential(${rate})`, POSITIVE, (random) => random.exponential(rate));
}

export function gamma(shape: number, rate: number): Prior<number> {
  positive("gamma", "shape", shape);
  positive("gamma", "rate", rate);
  return scalarPrior(`gamma(${shape}, ${rate})`, POSITIVE, (random) => random.gamma(shape, rate));
}

export function beta(a: number, b: number): Prior<number> {
  positive("beta", "a", a);
  positive("beta", "b", b);
  return scalarPrior(`beta(${a}, ${b})`, { low: 0, high: 1 }, (random) => random.beta(a, b));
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
  };
}
