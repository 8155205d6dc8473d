/** A file of simulations: reading it, and setting rows aside. */

import { createHash } from "node:crypto";
import { openFile } from "../../../files/file.ts";
import type { ReadOptions } from "../../../files/lines.ts";
import type { Bytes } from "../../../files/text.ts";
import { permutation } from "../../../numerics/generator.ts";
import { type Pairs, pickRows } from "../../../numerics/rows.ts";
import { describeError } from "../../../numerics/values.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import type { Simulations } from "../supply.ts";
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

/** The share of a table's rows that is set aside for each purpose, and the most rows. */
const SET_ASIDE = { test: { share: 0.05, most: 1000 }, calibration: { share: 0.2, most: 10_000 } };

/** Splits at random, because tables are often sorted. `check` finds a model's test rows by doing this again. */
export function splitTable({ theta, x }: Pairs, seed: number): Simulations {
  const order = permutation(x.count, openStream(seed, "split"));
  const count = ({ share, most }: typeof SET_ASIDE.test): number => Math.min(most, Math.ceil(share * x.count));
  const tested = count(SET_ASIDE.test);
  const setAside = tested + count(SET_ASIDE.calibration);
  const pick = (indices: Uint32Array): Pairs => ({ theta: pickRows(theta, indices), x: pickRows(x, indices) });
  return {
    test: pick(order.subarray(0, tested)),
    calibration: pick(order.subarray(tested, setAside)),
    fit: pick(order.subarray(setAside)),
  };
}
