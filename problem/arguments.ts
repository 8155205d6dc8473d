/** Argument checks that the priors and `random` share, so that both refuse the same things. Import them as `check`. */
import { Cholesky } from "../numerics/cholesky.ts";
import { show } from "../numerics/values.ts";

export interface Limits {
  readonly low?: number;
  readonly high?: number;
}

export function demand(holds: boolean, caller: string, rule: string, value: unknown): void {
  if (!holds) throw new RangeError(`${caller}: ${rule}, but got ${show(value)}.`);
}

export function finite(caller: string, name: string, value: number): void {
  if (!Number.isFinite(value)) demand(false, caller, `${name} must be a finite number`, value);
}

export function positive(caller: string, name: string, value: number): void {
  if (!(Number.isFinite(value) && value > 0)) demand(false, caller, `${name} must be finite and above 0`, value);
}

export function nonNegative(caller: string, name: string, value: number): void {
  if (!(Number.isFinite(value) && value >= 0)) demand(false, caller, `${name} must be finite and 0 or more`, value);
}

export function probability(caller: string, value: number): void {
  if (!(value >= 0 && value <= 1)) demand(false, caller, "p must be between 0 and 1", value);
}

export function ordered(caller: string, low: number, high: number): void {
  if (!(low < high)) throw new RangeError(`${caller}: low must be below high, but got ${show(low)} and ${show(high)}.`);
}

export function range(caller: string, low: number, high: number): void {
  finite(caller, "low", low);
  finite(caller, "high", high);
  ordered(caller, low, high);
}

export function concentrations(weights: readonly number[]): void {
  demand(Array.isArray(weights) && weights.length > 1, "dirichlet", "weights must be a list of 2 or more", weights);
  for (const weight of weights) positive("dirichlet", "each weight", weight);
}

/** A scalar prior, as far as `random` needs to know one. */
export interface Orderable<Source> {
  readonly label: string;
  readonly length?: number;
  readonly given?: unknown;
  readonly support: { readonly kind?: string | undefined; readonly integer?: boolean | undefined };
  sample(random: Source): number;
}

export function orderable(length: number, prior: Orderable<never>): void {
  demand(Number.isSafeInteger(length) && length > 1, "ordered", "length must be a whole number, 2 or more", length);
  const isPlain = prior?.support && !(prior.length || prior.given || prior.support.kind || prior.support.integer);
  demand(isPlain, "ordered", "the prior must be of one real number, such as normal(0, 1)", prior?.label ?? prior);
}

export function evaluateQuantile(quantile: (share: number) => number, share: number, bounds: Limits): number {
  const { low = -Infinity, high = Infinity } = bounds;
  demand(typeof quantile === "function", "fromQuantile", "quantile must be a function", quantile);
  ordered("fromQuantile", low, high);
  const value = quantile(share);
  if (!(Number.isFinite(value) && value >= low && value <= high))
    demand(false, "fromQuantile", `quantile(${share}) must be a finite number from ${low} to ${high}`, value);
  return value;
}

/** A computed inverse is symmetric only to rounding, so two correlations may differ by this much. */
const ASYMMETRY = 1e-8;

export function factorCovariance(size: number, covariance: readonly (readonly number[])[]): Cholesky {
  const caller = "multivariateNormal";
  if (size === 0 || covariance?.length !== size || covariance.some((row) => row?.length !== size))
    throw new RangeError(`${caller}: covariance must be ${size} rows of ${size} numbers, to match the mean.`);
  covariance.forEach((row, i) => {
    row.forEach((value, j) => {
      finite(caller, "each covariance", value);
      if (Math.abs(value - covariance[j][i]) > ASYMMETRY * Math.sqrt(Math.abs(covariance[i][i] * covariance[j][j])))
        throw new RangeError(`${caller}: covariance must be symmetric, but differs at row ${i + 1}, column ${j + 1}.`);
    });
  });
  const root = new Cholesky(size, (i, j) => (covariance[i][j] + covariance[j][i]) / 2);
  if (!root.isPositiveDefinite) throw new RangeError(`${caller}: covariance must be positive definite.`);
  return root;
}

export function wholeRange(low: number, high: number): void {
  demand(Number.isSafeInteger(low), "integer", "low must be a whole number", low);
  demand(Number.isSafeInteger(high) && high >= low, "integer", "high must be a whole number, low or more", high);
}

export function trials(n: number, p: number): void {
  demand(Number.isSafeInteger(n) && n >= 0, "binomial", "n must be a whole number, 0 or more", n);
  probability("binomial", p);
}

export function categories(labels: readonly unknown[], weights?: readonly number[]): void {
  demand(Array.isArray(labels) && labels.length > 0, "categorical", "labels must be a list that is not empty", labels);
  if (weights === undefined) return;
  demand(weights?.length === labels.length, "categorical", `there must be ${labels.length} weights`, weights?.length);
  for (const weight of weights) nonNegative("categorical", "each weight", weight);
  positive("categorical", "the largest weight", Math.max(...weights));
}
