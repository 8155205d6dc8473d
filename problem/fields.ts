import { isRecord } from "../numerics/values.ts";
import { demand } from "./arguments.ts";
import type { Prior } from "./priors/prior.ts";

export interface ScalarField<Optional extends boolean = boolean> {
  readonly kind: "scalar";
  readonly optional: Optional;
}

export interface VectorField<Optional extends boolean = boolean> {
  readonly kind: "vector";
  readonly length: number;
  readonly optional: Optional;
}

export type RecordFields = Record<string, ScalarField | VectorField>;

export interface CollectionField<F extends RecordFields = RecordFields> {
  readonly kind: "set" | "series";
  readonly fields: F;
  readonly min: number;
  readonly max: number;
  readonly time?: string | undefined;
}

export type Field = ScalarField | VectorField | CollectionField;

type Gap<Optional> = true extends Optional ? null : never;

/** What `simulate` gives for a field. */
export type ValueOf<F> =
  F extends ScalarField<infer Optional>
    ? number | Gap<Optional>
    : F extends VectorField<infer Optional>
      ? ArrayLike<number | Gap<Optional>> | Gap<Optional>
      : F extends CollectionField<infer Fields>
        ? readonly { [K in keyof Fields]: ValueOf<Fields[K]> }[]
        : never;

function isOptional(caller: string, options: { readonly optional?: boolean } = {}): boolean {
  const isValid =
    isRecord(options) &&
    Object.entries(options).every(([key, value]) => key === "optional" && typeof value === "boolean");
  demand(isValid, caller, "the only option is { optional: true }", options);
  return options.optional === true;
}

/** An observation field that holds one number. An optional one may be `null`. */
export function scalar(): ScalarField<false>;
export function scalar(options: { readonly optional?: boolean }): ScalarField;
export function scalar(options?: { readonly optional?: boolean }): ScalarField {
  return { kind: "scalar", optional: isOptional("scalar", options) };
}

/** An observation field that holds `length` numbers. In an optional one, any of them may be `null`. */
export function vector(length: number): VectorField<false>;
/** A parameter of `length` elements, each drawn independently from `prior`. */
export function vector<Value extends number | string>(length: number, prior: Prior<Value>): Prior<Value[]>;
export function vector(length: number, options: { readonly optional?: boolean }): VectorField;
export function vector(
  length: number,
  second?: Prior<number | string> | { readonly optional?: boolean },
): VectorField | Prior<(number | string)[]> {
  demand(Number.isSafeInteger(length) && length > 0, "vector", "length must be a whole number above 0", length);
  if (!(isRecord(second) && "sample" in second))
    return { kind: "vector", length, optional: isOptional("vector", second as undefined) };
  const prior = second as Prior<number | string>;
  demand(
    prior.length === undefined && !prior.given,
    "vector",
    "the prior must be a plain scalar one, such as uniform(0, 1)",
    prior.label,
  );
  return {
    kind: "prior",
    label: prior.label,
    length,
    support: prior.support,
    logProb: prior.logProb,
    sample: (random) => Array.from({ length }, () => prior.sample(random)),
  };
}

interface Sizes {
  readonly min: number;
  readonly max: number;
}

function collection<F extends RecordFields>(kind: "set" | "series", fields: F, sizes: Sizes): CollectionField<F> {
  const members = isRecord(fields) ? Object.values(fields) : [];
  const isPlain = members.length > 0 && members.every((field) => field?.kind === "scalar" || field?.kind === "vector");
  demand(isPlain, kind, "a record is an object of scalar() and vector(n) fields", fields);
  const { min, max } = sizes ?? {};
  demand(Number.isSafeInteger(min) && min >= 0, kind, "min must be a whole number, 0 or more", min);
  demand(Number.isSafeInteger(max) && max >= Math.max(1, min), kind, "max must be a whole number, min or more", max);
  return { kind, fields, min, max };
}

/** From `min` to `max` records, whose order means nothing. */
export function set<F extends RecordFields>(fields: F, sizes: Sizes): CollectionField<F> {
  return collection("set", fields, sizes);
}

/** From `min` to `max` records in order. `time` names the field that holds their time stamps, if one does. */
export function series<F extends RecordFields>(
  fields: F,
  options: Sizes & { readonly time?: keyof F & string },
): CollectionField<F> {
  const declared = collection("series", fields, options);
  const { time } = options;
  const isStamp = time === undefined || (fields[time]?.kind === "scalar" && !fields[time].optional);
  demand(isStamp, "series", "time must name a scalar field that is not optional", time);
  return { ...declared, time };
}
