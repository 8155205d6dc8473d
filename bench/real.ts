/** Published measurements with exact posteriors, each trained with no options, as a new user would. */

import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { loadModel } from "posterity";
import { type Bundle, type TrainOptions, train, writeBundle } from "posterity/training";
import { computeMean, computeQuantiles } from "../numerics/statistics.ts";
import { printTable } from "./print.ts";
import { type Case, MEASURED, SYNTHETIC } from "./real/cases.ts";
import { FOLDER_VARIABLE } from "./real/data.ts";
import { trainAsTable } from "./real/table.ts";
import { medianMilliseconds } from "./timing.ts";
import { once } from "./workspace.ts";

const MODES: Record<string, (file: string, options: TrainOptions) => Promise<Bundle>> = {
  default: train,
  table: trainAsTable,
};

interface Flags {
  readonly data: string;
  readonly series?: string;
  readonly work: string;
  readonly case?: string[];
  readonly mode: string[];
  readonly seed: string;
  readonly store?: string;
}

const flags = new Command("npx tsx bench/real.ts")
  .description("Accuracy on real measurements. A second run resumes the first.")
  .requiredOption("--data <folder>", "a folder for each case, with data.csv and reference.csv.gz")
  .option("--series <folder>", "tone and settling, each as a problem file and an observation in JSON")
  .option("--work <folder>", "where bundles are kept; delete it to start afresh", ".bench/real")
  .addOption(new Option("--case <names...>", "default: all").choices(Object.keys({ ...MEASURED, ...SYNTHETIC })))
  .addOption(new Option("--mode <modes...>").choices(Object.keys(MODES)).default(["default"]))
  .option("--seed <n>", "the training's seed", "1")
  .option("--store <folder>", "reuse simulations, which leaves them out of the training time")
  .parse()
  .opts<Flags>();
process.env[FOLDER_VARIABLE] = resolve(flags.data);

/** The median's shift in the reference's sds, and the ratio of the central 90% widths. */
function compare(draws: ArrayLike<number>, reference: readonly number[]): { shift: number; ratio: number } {
  const [own, exact] = [draws, reference].map((values) => computeQuantiles(values, [0.05, 0.5, 0.95]));
  const mean = computeMean(reference);
  const sd = Math.sqrt(computeMean(reference.map((value) => (value - mean) ** 2)));
  return { shift: Math.abs(own[1] - exact[1]) / sd, ratio: (own[2] - own[0]) / (exact[2] - exact[0]) };
}

async function measure(name: string, { file, observation, reference }: Case, mode: string): Promise<string[]> {
  const folder = join(flags.work, `${name}-${mode}-${flags.seed}`);
  const { seconds } = await once(`${folder}.json`, async () => {
    const started = performance.now();
    const elapsed = (): number => Math.round((performance.now() - started) / 1000);
    const reporter = { note: (message: string) => console.error(`${name}, ${elapsed()} s: ${message}`) };
    await writeBundle(await MODES[mode](file, { seed: Number(flags.seed), store: flags.store, reporter }), folder);
    return { seconds: elapsed() };
  });
  const model = await loadModel(folder);
  const { samples = {}, validity } = await model.infer(observation, { draws: 10_000, seed: 1 });
  const milliseconds = await medianMilliseconds(() => model.infer(observation, { draws: 1000 }));
  await model.release();
  const columns = Object.entries(reference()).map(([key, exact]) => ({
    key,
    ...compare(samples[key] as Float32Array, exact),
  }));
  console.error(
    `${name}: ${columns.map(({ key, shift, ratio }) => `${key} ${shift.toFixed(2)} ×${ratio.toFixed(2)}`).join(", ")}`,
  );
  const shift = Math.max(...columns.map((column) => column.shift));
  const [least, most] = [Math.min, Math.max].map((pick) => pick(...columns.map(({ ratio }) => ratio)));
  const { simulations, scoring } = model.manifest.provenance;
  return [
    `\`${name}\``,
    shift.toFixed(2),
    `${least.toFixed(2)}–${most.toFixed(2)}`,
    shift <= 0.3 && least >= 0.8 && most <= 1.25 ? "yes" : "no",
    `\`${validity.verdict}\``,
    String(simulations),
    String(scoring?.steps ?? "none"),
    String(seconds),
    milliseconds.toFixed(1),
  ];
}

const { series } = flags;
for (const mode of flags.mode) {
  const rows: string[][] = [];
  for (const name of flags.case ?? Object.keys({ ...MEASURED, ...(series && SYNTHETIC) })) {
    if (name in SYNTHETIC && !series) throw new Error(`${name} needs --series.`);
    rows.push(await measure(name, MEASURED[name]?.() ?? SYNTHETIC[name](series as string), mode));
  }
  console.log(`Mode: ${mode}\n`);
  printTable(
    ["Case", "Worst shift", "Widths", "Close", "Verdict", "Runs", "Scoring steps", "Training, s", "Answer, ms"],
    rows,
  );
}
