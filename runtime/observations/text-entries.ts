import { openSheet } from "../../files/delimited.ts";
import type { Line, ReadOptions } from "../../files/lines.ts";
import type { Entry } from "./entry.ts";
import { createHeaderScorer, type Fields } from "./header.ts";
import { readSheetEntries } from "./sheet-entries.ts";

/** The observations in lines of CSV that are already in memory. */
export async function* readTextEntries(
  texts: readonly string[],
  fields: Fields,
  options: ReadOptions,
): AsyncGenerator<Entry> {
  async function* lines(): AsyncGenerator<Line[]> {
    yield texts.map((text, i) => ({ number: i + 1, text })).filter(({ text }) => text.trim() !== "");
  }
  yield* readSheetEntries(await openSheet(lines(), createHeaderScorer(fields), options), fields, options);
}
