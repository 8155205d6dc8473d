/** A file of simulations, read and hashed in one pass. */

import { createHash } from "node:crypto";
import { openFile } from "../../../files/file.ts";
import type { ReadOptions } from "../../../files/lines.ts";
import type { Bytes } from "../../../files/text.ts";
import { describeError } from "../../../numerics/values.ts";
import type { Reporter } from "../../progress.ts";
import { readSimulations } from "./read.ts";
import type { Parameter, TableShape } from "./schema.ts";

export async function readTable(
  path: string,
  listed: readonly Parameter[],
  options: TableShape & Omit<ReadOptions, "note">,
  reporter: Reporter,
): Promise<Awaited<ReturnType<typeof readSimulations>> & { rows: number; sha256: string }> {
  const { bytes, size } = await openFile(path);
  const hash = createHash("sha256");
  async function* hashChunks(): Bytes {
    let done = 0;
    for await (const chunk of bytes) {
      hash.update(chunk);
      done += chunk.length;
      if (done <= size) reporter.progress?.("Reading the table", done, size);
      yield chunk;
    }
  }
  const note = (message: string): void => reporter.note?.(message);
  const table = await readSimulations(hashChunks(), listed, { ...options, note }).catch((cause) => {
    throw new Error(`${path}: ${describeError(cause)}`, { cause });
  });
  return { ...table, rows: table.pairs.x.count, sha256: hash.digest("hex") };
}
