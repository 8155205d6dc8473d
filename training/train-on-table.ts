import { createHash } from "node:crypto";
import { parse } from "node:path";
import type { Bundle } from "../runtime/bundle.ts";
import { messageOf } from "../runtime/errors.ts";
import { buildBundle, type FitOptions, type Simulations, settingsOf } from "./pipeline.ts";
import { checkDesign } from "./problem/design.ts";
import { openFile } from "./read/file.ts";
import { parseParameterList } from "./read/parameter-list.ts";
import { readSimulations } from "./read/simulations.ts";
import type { TableShape } from "./read/table-design.ts";
import type { Bytes, ReadOptions } from "./read/text.ts";
import { type Pairs, pickRows } from "./rows.ts";
import { permutation, streamOf } from "./streams.ts";

export interface TableOptions extends FitOptions, TableShape, Omit<ReadOptions, "note"> {
  /** The parameter columns and their bounds, such as `"mu=-2..2,sigma=0..,shift"`. */
  readonly parameters: string;
  /** The model's name. Default: the file's. */
  readonly name?: string | undefined;
}

const LEAST_ROWS = 200;

/** At random, because tables are often sorted. */
function splitTable({ theta, x }: Pairs, seed: number): Simulations {
  const order = permutation(x.count, streamOf(seed, "split"));
  const tested = Math.min(1000, Math.ceil(0.05 * x.count));
  const setAside = tested + Math.min(10_000, Math.ceil(0.2 * x.count));
  const pick = (indices: Uint32Array): Pairs => ({ theta: pickRows(theta, indices), x: pickRows(x, indices) });
  return {
    test: pick(order.subarray(0, tested)),
    calibration: pick(order.subarray(tested, setAside)),
    fit: pick(order.subarray(setAside)),
  };
}

function nameFrom(path: string): string {
  return (
    parse(path)
      .name.replace(/[^\w.-]+/g, "-")
      .replace(/^[_.-]+/, "")
      .slice(0, 64) || "table"
  );
}

/** Trains on a file of simulations. The distribution of its parameter columns is the prior. */
export async function trainOnTable(path: string, options: TableOptions): Promise<Bundle> {
  const { parameters: list, name = nameFrom(path), decimal, encoding, optional, set, series, ...rest } = options;
  const settings = settingsOf(rest);
  const { reporter } = settings;
  const listed = parseParameterList(list);
  const { bytes, size } = await openFile(path);
  const hash = createHash("sha256");
  async function* watched(): Bytes {
    let done = 0;
    for await (const chunk of bytes) {
      hash.update(chunk);
      done += chunk.length;
      if (done <= size) reporter.progress?.("Reading the table", done, size);
      yield chunk;
    }
  }
  const note = (message: string): void => reporter.note?.(message);
  const { parameters, observation, pairs } = await readSimulations(watched(), listed, {
    decimal,
    encoding,
    note,
    optional,
    set,
    series,
  }).catch((cause) => {
    throw new Error(`${path}: ${messageOf(cause)}`, { cause });
  });
  const rows = pairs.x.count;
  if (rows < LEAST_ROWS)
    throw new Error(`${path} has ${rows} simulations, but fitting and calibrating take ${LEAST_ROWS} at least.`);
  const design = checkDesign({ name, parameters, observation, derived: [] });
  const split = splitTable(pairs, settings.seed);
  note(
    `Training ${name} on ${split.fit.x.count} rows, with ${split.calibration.x.count} more to calibrate and ${split.test.x.count} to test.`,
  );
  return buildBundle(design, { ...split, table: { rows, sha256: hash.digest("hex") } }, settings);
}
