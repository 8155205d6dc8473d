import type { Bundle, TrainOptions } from "posterity/training";
import { resolveSettings } from "../../training/fit/settings.ts";
import { buildBundle } from "../../training/pipeline.ts";
import { locate } from "../../training/problem/load.ts";
import { Simulator } from "../../training/simulate/simulator.ts";
import { splitTable } from "../../training/simulate/table/split.ts";
import { surveyTable } from "../../training/simulate/table/survey.ts";

const ROWS = 100_000;

/**
 * Trains as on a table of the problem's runs, without writing and reading the file. A table has no recorded noise, and
 * of a prior it knows only the draws and their fixed bounds.
 */
export async function trainAsTable(file: string, { seed = 1, store, reporter }: TrainOptions): Promise<Bundle> {
  const simulator = new Simulator(await locate(file), { store }, seed);
  const { theta, x } = await simulator.gather({ purpose: "fit" }, ROWS).finally(() => simulator.close());
  const parameters = simulator.schema.parameters.map(({ name, length, support: { low, high } }) => ({
    name,
    length,
    support: { low, high },
  }));
  const split = splitTable({ theta, x }, surveyTable(parameters, { theta, x }), seed);
  return buildBundle({ ...simulator.schema, parameters }, resolveSettings({ seed, reporter }), async () => split);
}
