import { parse } from "node:path";
import type { ReadOptions } from "../files/lines.ts";
import { checkSchema } from "../problem/schema.ts";
import type { Bundle } from "../runtime/bundle/bundle.ts";
import { type FitOptions, resolveSettings } from "./fit/settings.ts";
import { forecastFitting } from "./forecast.ts";
import { buildBundle } from "./pipeline.ts";
import { describeContent } from "./simulate/table/content.ts";
import { describeSurvey } from "./simulate/table/notes.ts";
import { parseParameterList } from "./simulate/table/parameter-list.ts";
import type { TableShape } from "./simulate/table/schema.ts";
import { splitTable } from "./simulate/table/split.ts";
import { LEAST_CLUSTERS, surveyTable } from "./simulate/table/survey.ts";
import { readTable } from "./simulate/table/table.ts";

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
  const {
    parameters: list,
    name = nameAfterFile(path),
    decimal,
    encoding,
    optional,
    given,
    set,
    series,
    ...rest
  } = options;
  const settings = resolveSettings(rest);
  const { reporter } = settings;
  const shape = { decimal, encoding, optional, given, set, series };
  const listed = parseParameterList(list);
  const { parameters, observation, pairs, rows, sha256 } = await readTable(path, listed, shape, reporter);
  if (rows < LEAST_ROWS)
    throw new Error(`${path} has ${rows} simulations, but fitting and calibrating take ${LEAST_ROWS} at least.`);
  const survey = surveyTable(parameters, pairs);
  const { clusters, points, axes, isExhaustive } = survey;
  if (clusters.length < LEAST_CLUSTERS)
    throw new Error(
      `${path} has only ${clusters.length} different ${isExhaustive ? "rows" : "parameter points"} in its ${rows} rows, but ` +
        `fitting and calibrating take ${LEAST_CLUSTERS} at least. Draw new parameters for each run.`,
    );
  const schema = checkSchema({ name, parameters: survey.parameters, observation, derived: [] });
  for (const note of describeSurvey(survey, parameters, rows, settings.seed)) reporter.note?.(note);
  const table = { rows, sha256, content: describeContent(pairs), points, grid: axes.some(Boolean) };
  const split = splitTable(pairs, survey, settings.seed);
  const others = `${split.calibration.x.count} more to calibrate and ${split.test.x.count} to test`;
  reporter.note?.(`Training ${name} on ${split.fit.x.count} rows, with ${others}.`);
  forecastFitting(split.fit.x.count, pairs.theta.width + pairs.x.width, settings);
  return buildBundle(schema, settings, async () => ({ ...split, origin: { table } }));
}
