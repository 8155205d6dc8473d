/** How often 90% predictive bands hold fresh replicates: further runs at an observation's true parameters and conditions. */

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { createGenerator } from "../numerics/generator.ts";
import { range } from "../numerics/rows.ts";
import { computeMean, computeMoments } from "../numerics/statistics.ts";
import { isRecord } from "../numerics/values.ts";
import { drawConditions, mergeGiven } from "../problem/given.ts";
import { listCollections } from "../problem/observation.ts";
import { sampleParameters } from "../problem/priors/joint.ts";
import type { Problem, SimulationContext } from "../problem/problem.ts";
import { wrapGenerator } from "../problem/random.ts";
import type { Values } from "../problem/variables.ts";
import type { FieldValues } from "../runtime/answer/answer.ts";
import { type Bundle, readBundle } from "../runtime/bundle/bundle.ts";
import { MANIFEST } from "../runtime/bundle/names.ts";
import type { Model } from "../runtime/model.ts";
import { folderFiles, isTrained, loadModel, nodeEngine } from "../runtime/node.ts";
import { calibratePredictive } from "../training/calibrate/predictive.ts";
import { seal } from "../training/export/seal.ts";
import { train, writeBundle } from "../training/index.ts";
import { Simulator } from "../training/simulate/simulator.ts";
import { percent, printTable } from "./print.ts";

/** Replicates of each observation. They cost far less than its answer. */
const REPLICATES = 20;
/** Held-out runs for a bundle that is calibrated here, which is as many as training would use. */
const HELD_OUT = 300;
const SMALL = { simulations: 16_000, effort: "quick", workers: 1 } as const;

const locate = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const shipped = (name: string): Case => ({ file: `../models/${name}/problem.ts`, folder: locate(`../models/${name}`) });

interface Case {
  readonly file: string;
  /** Without one, it is trained into the work folder, unless it is there already. */
  readonly folder?: string;
  readonly options?: typeof SMALL;
}

const CASES: Record<string, Case> = {
  counts: { file: "predictive/counts.ts", options: SMALL },
  assay: { file: "predictive/assay.ts", options: SMALL },
  misra1a: { file: "given/misra1a.ts" },
  eckerle4: { file: "given/eckerle4.ts" },
  ...Object.fromEntries(
    ["two-moons", "outbreak", "spectral-line", "reaction-times", "reflectometry"].map((name) => [name, shipped(name)]),
  ),
};

const flags = new Command("npx tsx bench/predictive.ts")
  .description("The coverage of 90% predictive bands, from each source.")
  .option("--work <folder>", "where bundles are kept; delete it to start afresh", ".bench/predictive")
  .addOption(new Option("--case <names...>", "default: all").choices(Object.keys(CASES)))
  .option("--observations <n>", "for each model", "300")
  .option("--as-stored", "leave a bundle that has no calibrated bands as it is")
  .option("--threads <n>", "for training (default: one for each core)")
  .parse()
  .opts<{ work: string; case?: string[]; observations: string; asStored?: true; threads?: string }>();

/** Runs training's last step on a bundle from before it. */
async function calibrate({ manifest, files: all }: Bundle, problem: Problem): Promise<Bundle> {
  const { format: _format, version: _version, files: _hashes, ...content } = manifest;
  const { [MANIFEST]: _manifest, ...files } = all;
  const { seed } = manifest.provenance;
  const simulator = new Simulator({ problem }, { workers: 1 }, seed);
  simulator.adopt(manifest);
  const calibration = await simulator.gather({ purpose: "calibration" }, HELD_OUT);
  const context = { engine: await nodeEngine(), seed, reporter: {} };
  return seal(await calibratePredictive(context, { simulator, calibration }, { content, files }));
}

/** Notes, under each field's name, whether each value lies in its band. */
function compare(
  name: string,
  lower: FieldValues,
  upper: FieldValues,
  value: unknown,
  into: Map<string, number[]>,
): void {
  if (typeof lower === "number") {
    if (!into.has(name)) into.set(name, []);
    into.get(name)?.push(Number(lower <= (value as number) && (value as number) <= (upper as number)));
    return;
  }
  const pick = (whole: unknown, key: string): FieldValues => (whole as Record<string, FieldValues>)[key];
  for (const [key, part] of Object.entries(lower ?? {}))
    compare(isRecord(lower) ? `${name}.${key}` : name, part, pick(upper, key), pick(value, key), into);
}

async function measure(model: Model, problem: Problem): Promise<string[][]> {
  const fields = model.manifest.observation;
  const random = wrapGenerator(createGenerator(2024));
  const shares = new Map<string, number[]>();
  const [conformal, milliseconds]: number[][] = [[], []];
  let source = "";
  for (const seed of range(Number(flags.observations))) {
    const parameters = sampleParameters(problem.parameters, random);
    const sizes = listCollections(fields).map(({ name, records }) => [name, random.integer(records.min, records.max)]);
    const conditions = drawConditions(problem, fields, random, Object.fromEntries(sizes));
    const run = async (): Promise<Values> =>
      mergeGiven(
        conditions.given,
        await problem.simulate(parameters, random, conditions as SimulationContext),
      ) as Values;
    const observation = await run();
    const started = performance.now();
    const { predictive = {}, predictiveMethod } = await model.infer(observation, { predictive: true, draws: 0, seed });
    milliseconds.push(performance.now() - started);
    conformal.push(Number(predictiveMethod?.conformal));
    source = String(predictiveMethod?.source);
    const hits = new Map<string, number[]>();
    for (let k = 0; k < REPLICATES; k++) {
      const replicate = await run();
      for (const [name, { lower, upper }] of Object.entries(predictive))
        compare(name, lower, upper, replicate[name], hits);
    }
    for (const [name, own] of hits) shares.set(name, [...(shares.get(name) ?? []), computeMean(own)]);
  }
  await model.release();
  return [...shares].map(([name, own]) => {
    const { mean, sd } = computeMoments(own);
    const covered = `${percent(mean)} ± ${(100 * (sd / Math.sqrt(own.length))).toFixed(1)}`;
    return [name, source, percent(computeMean(conformal)), covered, computeMean(milliseconds).toFixed(0)];
  });
}

const rows: string[][] = [];
for (const name of flags.case ?? Object.keys(CASES)) {
  const { file, folder = join(flags.work, name), options } = CASES[name];
  const problem: Problem = (await import(locate(file))).default;
  const threads = flags.threads && { threads: Number(flags.threads) };
  if (!isTrained(folder)) await writeBundle(await train(locate(file), { ...options, ...threads }), folder);
  const stored = await readBundle(folderFiles(folder));
  const { manifest, files } =
    flags.asStored || stored.manifest.calibration.predictive ? stored : await calibrate(stored, problem);
  for (const given of manifest.emulator ? [{ problem }, {}] : [{ problem }])
    for (const row of await measure(await loadModel(files, given), problem)) rows.push([name, ...row]);
}
printTable(["Model", "Field", "Source", "Conformal", "Covered, ± a standard error", "ms an answer"], rows);
