/** From an observation as the user gives it to the inputs of the graphs. */

import type { Block } from "../numerics/rows.ts";
import { show } from "../numerics/values.ts";
import { removeAxes } from "./axes.ts";
import { InputError } from "./errors.ts";
import { readImageSize, writeImage } from "./image.ts";
import { checkKeys, countValues, type Floats, flatNames, flatten, type Variable, writeValues } from "./variables.ts";

export interface Records {
  /** Such as `set` or `series`. Only training looks it up. */
  readonly kind: string;
  readonly fields: readonly Variable[];
  readonly min: number;
  readonly max: number;
  /** The field that holds a series' time stamps. */
  readonly time?: string | undefined;
}

export interface ObservationField extends Variable {
  readonly records?: Records | undefined;
}

/** A set, a series or an image. */
export type Collection = ObservationField & { readonly records: Records };

export const plainFields = <F extends ObservationField>(fields: readonly F[]): F[] =>
  fields.filter(({ records }) => !records);
export const listCollections = (fields: readonly ObservationField[]): Collection[] =>
  fields.filter((field): field is Collection => field.records !== undefined);

/** The graph input that holds the collection at `index`. */
export const recordsInput = (index: number): string => `records_${index + 1}`;

/** A record's values follow a 1, which tells it from the zeros that pad a batch. */
export const recordWidth = ({ fields }: Records): number => 1 + countValues(fields);

/** Such as `trials.rt`. An image's pixels go by the image's own name. */
export const nameRecordField = (owner: ObservationField, { name }: Variable): string =>
  readImageSize(owner.records) ? owner.name : `${owner.name}.${name}`;

type Encoded<F> = Omit<Block, "data"> & { readonly data: F };
type Allocate<F> = new (length: number) => F;

function encodeRecords<F extends Floats>(
  { name, records }: Collection,
  list: unknown,
  Numbers: Allocate<F>,
): Encoded<F> {
  const { fields, min, max, time } = records;
  if (list === undefined || list === null) throw new InputError(name, `"${name}" is missing.`);
  const width = recordWidth(records);
  if (readImageSize(records)) {
    const data = new Numbers(max * width);
    writeImage(name, records, list, data);
    return { data, dims: [1, max, width] };
  }
  if (!Array.isArray(list) || list.length < min || list.length > max) {
    const found = Array.isArray(list) ? list.length : show(list);
    throw new InputError(name, `"${name}" must be a list of ${min} to ${max} records, but got ${found}.`);
  }
  const timeAt = time === undefined ? 0 : 1 + flatNames(fields).indexOf(time);
  const data = new Numbers(Math.max(1, list.length) * width);
  for (let i = 0; i < list.length; i++) {
    try {
      data[i * width] = 1;
      flatten(fields, list[i], "record", data, i * width + 1);
      if (time !== undefined && i > 0 && data[i * width + timeAt] < data[(i - 1) * width + timeAt])
        throw new InputError(time, `"${time}" goes back in time. Put the records in order.`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(
        error.field === "record" ? name : `${name}.${error.field}`,
        `In record ${i + 1} of "${name}": ${error.message}`,
      );
    }
  }
  return { data, dims: [1, data.length / width, width] };
}

/** Checks an observation against its fields. */
export function encodeFields<F extends Floats>(
  fields: readonly ObservationField[],
  observation: unknown,
  Numbers: Allocate<F>,
): Record<string, Encoded<F>> {
  const values = removeAxes(fields, observation);
  checkKeys(fields, values, "observation");
  const inputs: Record<string, Encoded<F>> = {};
  const plain = plainFields(fields);
  if (plain.length > 0) {
    const data = new Numbers(countValues(plain));
    writeValues(plain, values, data, 0);
    inputs.observation = { data, dims: [1, data.length] };
  }
  for (const [i, collection] of listCollections(fields).entries())
    inputs[recordsInput(i)] = encodeRecords(collection, values[collection.name], Numbers);
  return inputs;
}

export const toGraphInputs = (fields: readonly ObservationField[], values: unknown): Record<string, Block> =>
  encodeFields(fields, values, Float32Array);

/** Where one field, or one field of a record, lies along the last axis of its input. */
export interface FieldLocation {
  /** Such as `counts` or `trials.rt`. */
  readonly field: string;
  readonly input: string;
  readonly start: number;
  readonly length: number;
}

export function locateFields(fields: readonly ObservationField[]): FieldLocation[] {
  const locate = (variables: readonly Variable[], input: string, owner?: Collection): FieldLocation[] => {
    let end = owner ? 1 : 0;
    return variables.map((variable) => {
      const { name, length = 1 } = variable;
      end += length;
      return { field: owner ? nameRecordField(owner, variable) : name, input, start: end - length, length };
    });
  };
  return [
    ...locate(plainFields(fields), "observation"),
    ...listCollections(fields).flatMap((owner, i) => locate(owner.records.fields, recordsInput(i), owner)),
  ];
}

/** For each observation in the inputs, how many records each set and series has. */
export function countRecords(fields: readonly ObservationField[], inputs: Readonly<Record<string, Block>>): number[][] {
  const blocks = listCollections(fields).map((_, i) => inputs[recordsInput(i)]);
  return Array.from({ length: Object.values(inputs)[0].dims[0] }, (_, n) =>
    blocks.map(({ data, dims: [, slots, width] }) => {
      let size = 0;
      for (let r = 0; r < slots; r++) size += data[(n * slots + r) * width];
      return size;
    }),
  );
}

/** One summary statistic, and the declared field that it comes from. */
export interface Statistic {
  readonly name: string;
  readonly field: string;
}

export const listPlainStatistics = (fields: readonly ObservationField[]): Statistic[] =>
  plainFields(fields).flatMap((field) => flatNames([field]).map((name) => ({ name, field: field.name })));
