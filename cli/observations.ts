import { openFile } from "../files/file.ts";
import type { ReadOptions } from "../files/lines.ts";
import { describeError } from "../numerics/values.ts";
import type { ObservationField } from "../problem/observation.ts";
import type { Entry } from "../runtime/observations/entry.ts";
import { readObservations } from "../runtime/observations/read.ts";

export const describePath = (path: string): string => (path === "-" ? "standard input" : path);

/** The observations in a file, or with "-" on standard input. A fault of the whole file names it. */
export async function* readEntries(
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
    throw new Error(`${describePath(path)}: ${describeError(cause)}`, { cause });
  }
  if (isEmpty) throw new Error(`${describePath(path)} holds no observations.`);
}

/** The fields of the problem in a file or a model folder. Training is imported late, so that `infer` starts without it. */
export async function loadFields(source: string): Promise<readonly ObservationField[]> {
  const { problem } = await (await import("../training/problem/load.ts")).locate(source);
  return (await import("../problem/define.ts")).buildSchema(problem).observation;
}
