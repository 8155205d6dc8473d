import { isRecord } from "../numerics/values.ts";
import { demand } from "./arguments.ts";
import { type Axis, type AxisOptions, declareAxis } from "./axes.ts";
import type { Prior } from "./priors/prior.ts";
import type { Random } from "./random.ts";

export interface ScalarField<Optional extends boolean = boolean, Given extends boolean = boolean> {
  readonly kind: "scalar";
  readonly optional: Optional;
  readonly given?: Given;
}

export interface VectorField<Optional extends boolean = boolean, Given extends boolean = boolean> {
  readonly kind: "vector";
  readonly length: number;
  readonly optional: Optional;
  readonly given?: Given;
  readonly axis?: Axis;
}

export interface ImageField {
  readonly kind: "image";
  readonly height: number;
  readonly width: number;
}

export type RecordFields = Record<string, ScalarField | VectorField>;

export interface CollectionField<F extends RecordFields = RecordFields> {
  readonly kind: "set" | "series";
  readonly fields: F;
  readonly min: number;
  readonly max: number;
  readonly time?: string | undefined;
}

export type Field = ScalarField | VectorField | ImageField | CollectionField;

type Element = number | string;
type Gap<Optional> = true extends Optional ? null : never;

/** What `simulate` gives for a field. */
export type ValueOf<F> =
  F extends ScalarField<infer Optional>
    ? number | Gap<Optional>
    : F extends VectorField<infer Optional>
      ? ArrayLike<number | Gap<Optional>> | Gap<Optional>
      : F extends CollectionField<infer Fields>
        ? readonly { [K in keyof Fields]: ValueOf<Fields[K]> }[]
        : F extends ImageField
          ? readonly ArrayLike<number>[] | ArrayLike<number>
          : never;

type FieldOptions = { readonly optional?: boolean; readonly given?: boolean };
type VectorOptions = FieldOptions & { readonly axis?: AxisOptions };

function readOptions(
  caller: "scalar" | "vector",
  options: VectorOptions = {},
): Pick<ScalarField, "optional" | "given"> {
  const isKnown = ([key, value]: [string, unknown]): boolean =>
    key === "axis" ? caller === "vector" : ["optional", "given"].includes(key) && typeof value === "boolean";
  const rule = `the options are { optional: true }${caller === "vector" ? ", { axis }" : ""} and { given: true }`;
  demand(isRecord(options) && Object.entries(options).every(isKnown), caller, rule, options);
  if (options.given && options.optional)
    throw new RangeError(`${caller}: a given value is always known, so it cannot be optional.`);
  return { optional: options.optional === true, ...(options.given && { given: true }) };
}

/** An observation field that holds one number. An optional one may be `null`. A given one comes from `design`. */
export function scalar(): ScalarField<false, false>;
export function scalar(options: { readonly given: true }): ScalarField<false, true>;
export function scalar(options: FieldOptions): ScalarField;
export function scalar(options?: FieldOptions): ScalarField {
  return { kind: "scalar", ...readOptions("scalar", options) };
}

/** An observation field that holds `length` numbers. In an optional one, any of them may be `null`. */
export function vector(length: number): VectorField<false, false>;
/** A parameter of `length` elements, each drawn independently from `prior`. */
export function vector<Value extends Element>(length: number, prior: Prior<Value>): Prior<Value[]>;
export function vector(length: number, options: VectorOptions & { readonly given: true }): VectorField<false, true>;
export function vector(length: number, options: VectorOptions): VectorField;
export function vector(length: number, second?: Prior<Element> | VectorOptions): VectorField | Prior<Element[]> {
  demand(Number.isSafeInteger(length) && length > 0, "vector", "length must be a whole number above 0", length);
  if (!(isRecord(second) && "sample" in second)) {
    const options = second as VectorOptions | undefined;
    const field = { kind: "vector" as const, length, ...readOptions("vector", options) };
    return options?.axis === undefined ? field : { ...field, axis: declareAxis(options.axis, length) };
  }
  const prior = second as Prior<Element>;
  const { label, support, logProb } = prior;
  const isPlain = prior.length === undefined && !prior.given;
  demand(isPlain, "vector", "the prior must be a plain scalar one, such as uniform(0, 1)", label);
  const sample = (random: Random): Element[] => Array.from({ length }, () => prior.sample(random));
  return { kind: "prior", label, length, support, logProb, sample };
}

const LONGEST_SIDE = 128;

/** An observation field of `height` rows of `width` pixels. */
export function image(height: number, width: number): ImageField {
  for (const [name, side] of Object.entries({ height, width })) {
    const isValid = Number.isSafeInteger(side) && side >= 1 && side <= LONGEST_SIDE;
    demand(isValid, "image", `${name} must be a whole number from 1 to ${LONGEST_SIDE}`, side);
  }
  return { kind: "image", height, width };
}

type Sizes = Pick<CollectionField, "min" | "max">;

function declareCollection<F extends RecordFields>(
  kind: "set" | "series",
  fields: F,
  sizes: Sizes,
): CollectionField<F> {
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
  return declareCollection("set", fields, sizes);
}

/** From `min` to `max` records in order. `time` names the field that holds their time stamps, if one does. */
export function series<F extends RecordFields>(
  fields: F,
  options: Sizes & { readonly time?: keyof F & string },
): CollectionField<F> {
  const declared = declareCollection("series", fields, options);
  const { time } = options;
  const isStamp = time === undefined || (fields[time]?.kind === "scalar" && !fields[time].optional);
  demand(isStamp, "series", "time must name a scalar field that is not optional", time);
  return { ...declared, time };
}
