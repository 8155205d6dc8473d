import { demand } from "./arguments.ts";
import type { Prior } from "./priors.ts";

export interface ScalarField {
  readonly kind: "scalar";
}

export interface VectorField {
  readonly kind: "vector";
  readonly length: number;
}

export type Field = ScalarField | VectorField;

/** An observation field that holds one number. */
export function scalar(): ScalarField {
  return { kind: "scalar" };
}

/** An observation field that holds `length` numbers. */
export function vector(length: number): VectorField;
/** A parameter of `length` elements, each drawn independently from `prior`. */
export function vector(length: number, prior: Prior<number>): Prior<number[]>;
export function vector(length: number, prior?: Prior<number>): VectorField | Prior<number[]> {
  demand(Number.isSafeInteger(length) && length > 0, "vector", "length must be a whole number above 0", length);
  if (prior === undefined) return { kind: "vector", length };
  const isScalarPrior = prior?.kind === "prior" && prior.length === undefined;
  demand(isScalarPrior, "vector", "the second argument must be a scalar prior, such as uniform(0, 1)", prior);
  return {
    kind: "prior",
    label: prior.label,
    length,
    support: prior.support,
    sample: (random) => Array.from({ length }, () => prior.sample(random)),
  };
}
