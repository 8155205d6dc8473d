/**
 * How training stores an observation as one row: the plain fields, and then each set or series with room for its
 * `max` records. Fixed-width rows keep every later stage simple, at the price of some padding.
 */

import { type Block, getRow, type Rows, range } from "../numerics/rows.ts";
import { readImageSize } from "./image.ts";
import type { Collection, ObservationField } from "./observation.ts";
import { encodeFields, listCollections, plainFields, recordsInput, recordWidth } from "./observation.ts";
import { restoreElement } from "./rescaling.ts";
import { countValues, type Floats, type Values, type Variable } from "./variables.ts";

export interface Part {
  /** The graph input that takes it. */
  readonly input: string;
  readonly start: number;
  /** The input's shape for one observation: [values], or [records, values]. */
  readonly shape: readonly number[];
  readonly size: number;
  readonly collection?: Collection;
}

/** A chunk holds this many observations or about this many values, whichever is less. That bounds a graph's memory. */
const CHUNK = { rows: 256, values: 2 ** 16 };

export class Layout {
  readonly fields: readonly ObservationField[];
  readonly plain: readonly ObservationField[];
  readonly parts: Part[] = [];
  readonly width: number;
  /** How many observations to give a graph at once. */
  readonly chunk: number;

  constructor(fields: readonly ObservationField[]) {
    this.fields = fields;
    this.plain = plainFields(fields);
    let start = countValues(this.plain);
    if (start > 0) this.parts.push({ input: "observation", start: 0, shape: [start], size: start });
    for (const [i, collection] of listCollections(fields).entries()) {
      const shape = [collection.records.max, recordWidth(collection.records)];
      this.parts.push({ input: recordsInput(i), start, shape, size: shape[0] * shape[1], collection });
      start += shape[0] * shape[1];
    }
    this.width = start;
    this.chunk = Math.min(CHUNK.rows, Math.ceil(CHUNK.values / start));
  }

  /** Checks an observation, and writes it, rescaled, into a row of zeros. */
  write(observation: unknown, row: Floats): void {
    const inputs = encodeFields<Floats>(
      this.fields,
      observation,
      row instanceof Float64Array ? Float64Array : Float32Array,
    );
    for (const { input, start } of this.parts) row.set(inputs[input].data, start);
  }

  /** A row as the observation that `simulate` gave, in the user's units. */
  read(row: Floats): Values {
    const readValues = (variables: readonly Variable[], start: number): Values => {
      let end = start;
      const entries = variables.map((variable) => {
        const { name, length } = variable;
        const values = range(length ?? 1).map((i) => restoreElement(variable, i, row[end++]));
        return [name, length === undefined ? values[0] : values];
      });
      return Object.fromEntries(entries);
    };
    const entries = this.parts.flatMap(({ start, shape: [max, width], collection }): [string, Values[string]][] => {
      if (!collection) return Object.entries(readValues(this.plain, start));
      const slots = range(max).map((i) => start + i * width);
      const starts = slots.filter((at) => row[at] === 1);
      const records = starts.map((at) => readValues(collection.records.fields, at + 1));
      const isImage = readImageSize(collection.records) !== undefined;
      return [[collection.name, isImage ? (records.flatMap(Object.values) as number[][]) : records]];
    });
    return Object.fromEntries(entries);
  }

  /** The graphs' inputs for many observations at once. */
  inputs(rows: Rows): Record<string, Block> {
    const blocks = this.parts.map(({ input, start, shape, size }) => {
      const data = new Float32Array(rows.count * size);
      for (let i = 0; i < rows.count; i++) data.set(getRow(rows, i).subarray(start, start + size), i * size);
      return [input, { data, dims: [rows.count, ...shape] }];
    });
    return Object.fromEntries(blocks);
  }
}

/** The fields in the user's units. */
export const stripRescaling = (fields: readonly ObservationField[]): ObservationField[] =>
  fields.map(({ records, ...field }) => ({
    ...field,
    rescaling: undefined,
    records: records && { ...records, fields: stripRescaling(records.fields) },
  }));

/** An observation as `simulate` would give it: in float64, with no flat names and no axes, and with NaN in the gaps. */
export function normaliseObservation(fields: readonly ObservationField[], observation: unknown): Values {
  const layout = new Layout(stripRescaling(fields));
  const row = new Float64Array(layout.width);
  layout.write(observation, row);
  return layout.read(row);
}
