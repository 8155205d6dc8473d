/** What every prior has: a support, a way to draw, and a density. */

import type { Tensor } from "@tensorflow/tfjs";
import { type Family, logDensity } from "../likelihood/log-density.ts";
import type { Random } from "../random.ts";
import type { Rescaling } from "../rescaling.ts";

/** intercept + Σ slopes[j] · θⱼ, over the flat parameters from the first. */
export interface Line {
  readonly intercept: number;
  readonly slopes: readonly number[];
}

/** Where each element of a parameter may lie. */
export interface Support {
  /** Names a kind of support other than a real number, an integer or a category: `circle`, `simplex` or `ordered`. */
  readonly kind?: string | undefined;
  /** Set by `listSupports`, for an element of a simplex or of an ordered vector: how many elements that has. */
  readonly size?: number | undefined;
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
  readonly logProb?: ((values: Tensor) => Tensor) | undefined;
  /** The log density on plain numbers, where `sample` does not return its draws of `random` unchanged. */
  readonly density?: ((values: readonly number[]) => number) | undefined;
  /** The prior of the rescaled value, where that is of a known family, so that its density needs no extreme number. */
  readonly rescale?: ((rescaling: Rescaling) => Prior | undefined) | undefined;
}

export const ANYWHERE: Support = { low: -Infinity, high: Infinity };
export const POSITIVE: Support = { low: 0, high: Infinity };
export const COUNTS: Support = { low: 0, high: Infinity, integer: true };

export function scalarPrior<Value extends number | string>(
  label: string,
  support: Support,
  sample: (random: Random) => Value,
  logProb: (values: Tensor) => Tensor,
): Prior<Value> {
  return { kind: "prior", label, support, sample, logProb };
}

/** A prior that `random` and `logDensity` both have, under one name and with the same arguments. */
export function familyPrior(family: Family & keyof Random, support: Support, ...values: number[]): Prior<number> {
  const given = values as [number, number, number];
  const logProb = (x: Tensor): Tensor => (logDensity[family] as typeof logDensity.studentT)(x, ...given);
  return scalarPrior(
    `${family}(${values.join(", ")})`,
    support,
    (random) => (random[family] as Random["studentT"])(...given),
    logProb,
  );
}
