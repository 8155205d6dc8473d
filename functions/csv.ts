/** Observations from a CSV body, read by the same rules as a file. */

import type { ReadOptions } from "../files/lines.ts";
import { InputError } from "../problem/errors.ts";
import type { ObservationField } from "../problem/observation.ts";
import type { Entry } from "../runtime/observations/entry.ts";
import { readTextEntries } from "../runtime/observations/text-entries.ts";
import { describeError } from "../runtime/text.ts";
import { decodeText } from "./bodies.ts";
import { yieldTurn } from "./waiting.ts";

export const isCsv = (contentType: string): boolean => /^text\/(csv|tab-separated-values)\b/i.test(contentType);

/** Bounds the reading itself, which costs far more for a line than for a byte. */
const MOST_LINES = 50_000;
/** Entries that are read before other requests get a turn. */
const ENTRIES_PER_TURN = 500;

/** It stops at the first observation past `most`, so that the caller can refuse without the rest being read. */
export async function readCsv(
  body: Uint8Array,
  contentType: string,
  fields: readonly ObservationField[],
  { decimal, most }: Pick<ReadOptions, "decimal"> & { most: number },
): Promise<{ entries: Entry[]; notes: string[] }> {
  const charset = /;\s*charset="?([^\s";]+)/i.exec(contentType)?.[1];
  const texts = decodeText(body, charset).split(/\r\n|\r|\n/, MOST_LINES + 2);
  if (texts.length > MOST_LINES + 1) throw new InputError("body", `A CSV body may have ${MOST_LINES} lines at most.`);
  const entries: Entry[] = [];
  const notes: string[] = [];
  const options = { decimal, note: (message: string) => void notes.push(message) };
  try {
    for await (const entry of readTextEntries(texts, fields, options)) {
      if (entries.push(entry) > most) break;
      if (entries.length % ENTRIES_PER_TURN === 0) await yieldTurn();
    }
  } catch (error) {
    const message = describeError(error).replace("The file", "The body").replace("--decimal ", "?decimal=");
    throw new InputError("body", message);
  }
  if (entries.length === 0) throw new InputError("body", "The body holds no observations.");
  return { entries, notes };
}
