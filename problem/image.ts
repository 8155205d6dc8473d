/** An image is stored as a list of records, one for each row of pixels, which gives it a graph input of its own. */

import { range } from "../numerics/rows.ts";
import { isList, show } from "../numerics/values.ts";
import { InputError } from "./errors.ts";
import { explainBadNumber, type Floats, storeNumber, type Variable } from "./variables.ts";

/** The one field of each row. */
const PIXELS = "pixels";

interface ImageRecords {
  readonly kind: string;
  readonly fields: readonly Variable[];
  readonly min: number;
  readonly max: number;
}

export interface ImageSize {
  readonly height: number;
  readonly width: number;
}

export function describeImage(height: number, width: number): ImageRecords {
  return { kind: "image", fields: [{ name: PIXELS, length: width }], min: height, max: height };
}

/** The size of a field that is an image. */
export function readImageSize(records: ImageRecords | undefined): ImageSize | undefined {
  return records?.kind === "image" ? { height: records.max, width: records.fields[0].length ?? 1 } : undefined;
}

/** Takes a list of rows, or all the pixels in one list, row after row. */
export function listRows(name: string, height: number, width: number, value: unknown): ArrayLike<unknown>[] {
  if (isList(value) && !isList(value[0]) && value.length === height * width)
    return range(height).map((i) => Array.prototype.slice.call(value, i * width, (i + 1) * width));
  const rows = isList(value) ? Array.from(value) : [];
  const odd = rows.findIndex((row) => !isList(row) || row.length !== width);
  if (rows.length === height && odd < 0) return rows as ArrayLike<unknown>[];
  const describeRow = (row: unknown): string => (isList(row) ? `${row.length}` : show(row));
  let found = isList(value) ? `a list of ${rows.length}` : show(value);
  if (isList(rows[0]))
    found = odd > 0 ? `${describeRow(rows[odd])} in row ${odd + 1}` : `${rows.length} rows of ${rows[0].length}`;
  const hint =
    found === `${width} rows of ${height}` ? " It may be transposed: rows come first, and columns second." : "";
  throw new InputError(
    name,
    `"${name}" must be an image of ${height} rows of ${width} pixels, but got ${found}.${hint}`,
  );
}

/** Checks an image, and writes each row after a 1, as a record is written. */
export function writeImage(name: string, records: ImageRecords, value: unknown, out: Floats): void {
  const { height, width } = readImageSize(records) as ImageSize;
  const [pixels] = records.fields;
  for (const [i, row] of listRows(name, height, width, value).entries()) {
    const start = i * (1 + width);
    out[start] = 1;
    for (let j = 0; j < width; j++) {
      out[start + 1 + j] = storeNumber(pixels, row[j], j, out);
      if (!Number.isNaN(out[start + 1 + j])) continue;
      const pixel = `The pixel in row ${i + 1} and column ${j + 1} of "${name}"`;
      throw new InputError(name, `${pixel} ${explainBadNumber(pixels, row[j])}, but got ${show(row[j])}.`);
    }
  }
}
