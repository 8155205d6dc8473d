import { messageOf } from "../runtime/errors.ts";
import type { ObservationField } from "../runtime/observation.ts";
import type { ReadOptions } from "../runtime/sheet/lines.ts";
import type { Entry } from "../runtime/sheet/sheet-entries.ts";
import { openFile } from "../training/read/file.ts";
import { readObservations } from "../training/read/observations.ts";

export const placeOf = (path: string): string => (path === "-" ? "standard input" : path);

/** The observations in a file, or with "-" on standard input. A fault of the whole file names it. */
export async function* entriesIn(
  path: string,
  fields: readonly ObservationField[],
  options: Omit<ReadOptions, "note">,
): AsyncGenerator<Entry> {
  const bytes = path === "-" ? process.stdin : (await openFile(path)).bytes;
  let isEmpty = true;
  try {
    for await (const entry of readObservations(bytes, fields, { ...options, note: console.warn })) {
      isEmpty = false;
      yield entry;
    }
  } catch (cause) {
    throw new Error(`${placeOf(path)}: ${messageOf(cause)}`, { cause });
  }
  if (isEmpty) throw new Error(`${placeOf(path)} holds no observations.`);
}

/** The fields of the problem in a file or a model folder. Training is imported late, so that `infer` starts without it. */
export async function fieldsOf(source: string): Promise<readonly ObservationField[]> {
  const { problem } = await (await import("../training/problem/load.ts")).locate(source);
  return (await import("../training/problem/define.ts")).designOf(problem).observation;
}
