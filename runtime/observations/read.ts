/** Reads observations for a model, from any format. */

import { toSheet } from "../../files/as-sheet.ts";
import type { Parsed } from "../../files/json.ts";
import { noteOnce, type ReadOptions } from "../../files/lines.ts";
import { type PictureFormat, readPictures } from "../../files/pictures/read.ts";
import { first, openSource } from "../../files/source.ts";
import type { Bytes } from "../../files/text.ts";
import { isRecord } from "../../numerics/values.ts";
import { createArrayRules } from "./array-rules.ts";
import type { Entry } from "./entry.ts";
import { type Column, createColumnFinder, createHeaderScorer, type Fields } from "./header.ts";
import { checkImageShape, requireLoneImage } from "./images.ts";
import { readSheetEntries } from "./sheet-entries.ts";
import { readValueEntries } from "./value-entries.ts";
import { skipGridRow } from "./x-values.ts";

/** An object is a row in long form if it holds one record, or one point of a curve. */
function isLongRow(row: unknown, fields: Fields): boolean {
  if (!isRecord(row)) return false;
  const keys = Object.keys(row);
  const isPart = ({ owner, variable, at }: Column): boolean => {
    const value = row[keys[at]];
    const isCurve = (variable.length ?? 1) > 1 && keys.length > 1 && Boolean(variable.axis ?? variable.given);
    if (!owner) return isCurve && typeof value === "number";
    return typeof value !== "object" || (value === null && keys[at].toLowerCase() !== owner.name.toLowerCase());
  };
  return createColumnFinder(fields)(keys).some(isPart);
}

async function* readValues(
  values: AsyncGenerator<Parsed>,
  fields: Fields,
  options: ReadOptions,
): AsyncGenerator<Entry> {
  const { head, all } = await first(values);
  const parsedHead = head && "value" in head ? head : undefined;
  const sample = [parsedHead?.value].flat()[0];
  if (!parsedHead?.isUnnamed && isLongRow(sample, fields))
    return yield* readSheetEntries(await toSheet(all), fields, options);
  async function* entries(): AsyncGenerator<Entry> {
    for await (const parsed of all) {
      if ("error" in parsed) yield { labels: {}, error: parsed.error };
      else yield* readValueEntries(parsed.value, fields, options);
    }
  }
  yield* parsedHead?.isUnnamed || !isRecord(sample) ? skipGridRow(entries(), fields, options.note) : entries();
}

async function* readImages(
  format: PictureFormat,
  bytes: Bytes,
  fields: Fields,
  { note }: ReadOptions,
): AsyncGenerator<Entry> {
  const image = requireLoneImage(fields, `a ${format} image`);
  const checkSize = (height: number, width: number): void => void checkImageShape(image, [height, width], false);
  for await (const page of readPictures(format, bytes, { checkSize, note }))
    yield "error" in page
      ? { labels: {}, error: page.error }
      : { labels: {}, observation: { [image.name]: page.rows } };
}

/** Yields an entry per observation. A fault in one spoils that entry only; a fault in the whole file throws. */
export async function* readObservations(bytes: Bytes, fields: Fields, given: ReadOptions = {}): AsyncGenerator<Entry> {
  const options = { ...given, note: noteOnce(given.note) };
  const source = await openSource(bytes, createHeaderScorer(fields), createArrayRules(fields, options), options);
  if ("sheet" in source) yield* readSheetEntries(source.sheet, fields, options);
  else if ("values" in source) yield* readValues(source.values, fields, options);
  else yield* readImages(source.picture, source.bytes, fields, options);
}
