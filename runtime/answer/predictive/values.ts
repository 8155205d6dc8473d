/** The values of an observation that are predicted: where each lies in a stored row, and among the emulator's outputs. */

import { range } from "../../../numerics/rows.ts";
import { GOLDEN_STEP } from "../../../numerics/special.ts";
import { readImageSize } from "../../../problem/image.ts";
import type { Layout, Part } from "../../../problem/layout.ts";
import { nameRecordField } from "../../../problem/observation.ts";
import { pickElement, type Rescalable } from "../../../problem/rescaling.ts";
import { countValues, type Variable } from "../../../problem/variables.ts";
import type { FieldValues } from "../answer.ts";

export interface Value extends Rescalable {
  /** Such as `counts` or `points.y`. Each is calibrated on its own. */
  readonly field: string;
  /** Which of a vector's elements it is. */
  readonly element: number;
  /** Its place in a row, or else in its record. */
  readonly offset: number;
  /** For a value of a record: its set, series or image, and which record. */
  readonly record?: { readonly part: Part; readonly index: number; readonly isExchangeable: boolean };
  readonly isTimeStamp?: boolean;
  /** Its place among the emulator's outputs, where it has one. */
  readonly output: number | undefined;
}

export interface PredictedField {
  readonly name: string;
  readonly values: readonly Value[];
  /** Lays out a figure for each of the values as the field itself is laid out. */
  shape(figures: readonly (number | null)[]): FieldValues;
}

function countStoredRecords(row: Float32Array, { start, shape: [max, width] }: Part): number {
  let count = 0;
  while (count < max && row[start + count * width] === 1) count++;
  return count;
}

/** NaN in a gap, and past the row's last record. */
export function readValue(row: Float32Array, { offset, record }: Value, index = record?.index ?? 0): number {
  if (!record) return row[offset];
  const start = record.part.start + index * record.part.shape[1];
  return row[start] === 1 ? row[start + offset] : Number.NaN;
}

/** A value in each of several runs. The order of a set with no given values means nothing, so any record stands for it. */
export function readRuns(rows: readonly Float32Array[], value: Value): Float32Array {
  const { record } = value;
  return Float32Array.from(rows, (row, k) =>
    record?.isExchangeable
      ? readValue(row, value, Math.floor(((k * GOLDEN_STEP) % 1) * countStoredRecords(row, record.part)))
      : readValue(row, value),
  );
}

function listVariableValues(variable: Variable, all: readonly Variable[]): Omit<Value, "field" | "output">[] {
  const start = countValues(all.slice(0, all.indexOf(variable)));
  return range(variable.length ?? 1).map((element) => ({
    element,
    offset: start + element,
    rescaling: pickElement(variable, element),
  }));
}

const shapeVariable = ({ length }: Variable, figures: readonly (number | null)[], at = 0): FieldValues =>
  length === undefined ? figures[at] : figures.slice(at, at + length);

/** The fields of the observation in `row`, in declared order, without their given values. */
export function listPredictedFields({ fields, plain, parts }: Layout, row: Float32Array): PredictedField[] {
  // The emulator gives the plain values, and then each collection's, record by record up to its `max`.
  let outputs = 0;
  const found = plain
    .filter(({ given }) => !given)
    .map((variable): PredictedField => {
      const { name } = variable;
      const values = listVariableValues(variable, plain).map((each) => ({ ...each, field: name, output: outputs++ }));
      return { name, values, shape: (figures) => shapeVariable(variable, figures) };
    });
  for (const part of parts) {
    const { collection } = part;
    if (!collection) continue;
    const { kind, fields: members, max, time } = collection.records;
    const own = members.filter(({ given }) => !given);
    const hasGiven = own.length < members.length;
    const isExchangeable = kind === "set" && !hasGiven;
    let emulated = 0;
    const columns = own.flatMap((variable) => {
      const isTimeStamp = variable.name === time;
      const isEmulated = !isExchangeable && !(isTimeStamp && hasGiven);
      const field = nameRecordField(collection, variable);
      return listVariableValues(variable, members).map((each) => {
        return { ...each, offset: 1 + each.offset, field, isTimeStamp, output: isEmulated ? emulated++ : undefined };
      });
    });
    const indices = range(countStoredRecords(row, part));
    const values = indices.flatMap((index) =>
      columns.map((column) => ({
        ...column,
        record: { part, index, isExchangeable },
        output: column.output === undefined ? undefined : outputs + index * emulated + column.output,
      })),
    );
    outputs += max * emulated;
    const shape: PredictedField["shape"] = (figures) =>
      indices.map((index) => {
        const entries = own.map((variable, k): [string, FieldValues] => [
          variable.name,
          shapeVariable(variable, figures, index * columns.length + countValues(own.slice(0, k))),
        ]);
        return readImageSize(collection.records) ? entries[0][1] : Object.fromEntries(entries);
      });
    if (own.length > 0) found.push({ name: collection.name, values, shape });
  }
  return fields.flatMap((field) => found.filter(({ name }) => name === field.name));
}
