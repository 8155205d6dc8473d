import { parse } from "node:path";
import type { ReadOptions } from "../files/lines.ts";
import { checkSchema } from "../problem/schema.ts";
import type { Bundle } from "../runtime/bundle/bundle.ts";
import { type FitOptions, resolveSettings } from "./fit/settings.ts";
import { forecastFitting } from "./forecast.ts";
import { buildBundle } from "./pipeline.ts";
import { parseParameterList } from "./simulate/table/parameter-list.ts";
import type { TableShape } from "./simulate/table/schema.ts";
import { readTable, splitTable } from "./simulate/table/table.ts";

export interface TableOptions extends FitOptions, TableShape, Omit<ReadOptions, "note"> {
  /** The parameter columns and their bounds, such as `"mu=-2..2,sigma=0..,shift"`. */
  readonly parameters: string;
  /** The model's name. Default: the file's. */
  readonly name?: string | undefined;
}

/** With fewer, too few would be set aside to calibrate and test on. */
const LEAST_ROWS = 200;
/** The longest name that a schema allows. */
const LONGEST_NAME = 64;

function nameAfterFile(path: string): string {
  const safe = parse(path).name.replace(/[^\w.-]+/g, "-");
  return safe.replace(/^[_.-]+/, "").slice(0, LONGEST_NAME) || "table";
}

/** Trains on a file of simulations. The distribution of its parameter columns is the prior. */
export async function trainOnTable(path: string, options: TableOptions): Promise<Bundle> {
  const { parameters: list, name = nameAfterFile(path), decimal, encoding, optional, set, series, ...rest } = options;
  const settings = resolveSettings(rest);
  const { reporter } = settings;
  const shape = { decimal, encoding, optional, set, series };
  const listed = parseParameterList(list);
  const { parameters, observation, pairs, rows, sha256 } = await readTable(path, listed, shape, reporter);
  if (rows < LEAST_ROWS)
    throw new Error(`${path} has ${rows} simulations, but fitting and calibrating take ${LEAST_ROWS} at least.`);
  const schema = checkSchema({ name, parameters, observation, derived: [] });
  const split = splitTable(pairs, settings.seed);
  const others = `${split.calibration.x.count} more to calibrate and ${split.test.x.count} to test`;
  reporter.note?.(`Training ${name} on ${split.fit.x.count} rows, with ${others}.`);
  forecastFitting(split.fit.x.count, pairs.theta.width + pairs.x.width, settings);
  return buildBundle(schema, settings, async () => ({ ...split, origin: { table: { rows, sha256 } } }));
}
