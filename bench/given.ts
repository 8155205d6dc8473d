/** Models with given values, asked about designs that they never saw. All but the slowest train with no options. */

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { parse } from "csv-parse/sync";
import { loadModel, type Model } from "posterity";
import { type TrainOptions, train, writeBundle } from "posterity/training";
import { range } from "../numerics/rows.ts";
import { computeShare } from "../numerics/statistics.ts";
import { percent } from "../numerics/values.ts";
import type { Values } from "../problem/variables.ts";
import { makeCurve } from "./given/curves.ts";
import { classifyAnswer, measureDiscrepancy, summariseDraws } from "./matrix/classify.ts";
import { printTable } from "./print.ts";
import { FOLDER_VARIABLE, readColumns } from "./real/data.ts";
import { medianMilliseconds } from "./timing.ts";
import { once } from "./workspace.ts";

const CURVES = 200;
const DRAWS = { draws: 10_000, seed: 1 };
/** The study's three pairs of stimuli. */
const CONDITIONS = ["LL", "WL", "WW"];

type Draws = Record<string, Float32Array>;

/** Each prints its results, and gives an observation to time an answer on. */
type Measure = (model: Model) => Promise<Values>;

const measureFile: Measure = async (model) => {
  const { x, y } = readColumns(model.name);
  const observation = { points: x.map((at, i) => ({ x: at, y: y[i] })) };
  const { samples, validity } = await model.infer(observation, DRAWS);
  const exact = summariseDraws(readColumns(model.name, "reference.csv.gz"));
  const { shift, narrowest, widest } = measureDiscrepancy(samples as Draws, exact);
  const row = [
    shift.toFixed(2),
    `${narrowest.toFixed(2)}–${widest.toFixed(2)}`,
    classifyAnswer(samples as Draws, exact),
  ];
  printTable(["Worst shift", "Widths", "Accuracy", "Verdict"], [[...row, validity.verdict]]);
  console.log(validity.reasons.join("\n"));
  return observation;
};

const measureCurves: Measure = async (model) => {
  const curves = await once(join(flags.work, "curves.json"), () => range(CURVES).map(makeCurve));
  const results = [];
  for (const { design, points, exact } of curves) {
    const { samples, validity } = await model.infer({ points }, DRAWS);
    const groups = ["all", design, points.length <= 12 ? "5 to 12 points" : "13 to 200 points"];
    results.push({ groups, accuracy: classifyAnswer(samples as Draws, exact), isFlagged: validity.verdict !== "pass" });
  }
  const rows = [];
  for (const group of new Set(results.flatMap(({ groups }) => groups))) {
    const own = results.filter(({ groups }) => groups.includes(group));
    const shares = [
      computeShare(own, ({ accuracy }) => accuracy === "close"),
      computeShare(own, ({ isFlagged }) => isFlagged),
    ];
    const missed = own.filter(({ accuracy, isFlagged }) => accuracy === "wrong" && !isFlagged);
    rows.push([group, String(own.length), ...shares.map(percent), String(missed.length)]);
  }
  printTable(["Designs", "Curves", "Close", "Flagged", "Wrong, with `pass`"], rows);
  return { points: curves[0].points };
};

const measureStudy: Measure = async (model) => {
  const all: Record<string, string>[] = parse(readFileSync(join(flags.data, "cavanagh/data.csv")), { columns: true });
  const rows: string[][] = [];
  let trials: Values[] = [];
  for (const person of new Set(all.map((row) => row.subj_idx))) {
    trials = all
      .filter((row) => row.subj_idx === person)
      .map(({ stim, rt, response }) => ({
        condition: CONDITIONS.indexOf(stim),
        rt: Number(rt),
        response: Number(response),
      }));
    const { verdict, checks, reasons } = (await model.infer({ trials }, { draws: 0 })).validity;
    rows.push([person, verdict, checks.typicality.pValue.toFixed(3), reasons[0] ?? ""]);
  }
  printTable(["Person", "Verdict", "Typicality p", "First reason"], rows);
  return { trials };
};

const CASES: Record<string, [file: string, measure: Measure, options?: TrainOptions]> = {
  eckerle4: ["given/eckerle4.ts", measureFile],
  misra1a: ["given/misra1a.ts", measureFile],
  curve: ["given/curve.ts", measureCurves],
  cavanagh: ["../examples/conflict/problem.ts", measureStudy, { simulations: 20_000, effort: "quick" }],
};

const flags = new Command("npx tsx bench/given.ts")
  .description("Accuracy with given values. A second run resumes the first.")
  .requiredOption("--data <folder>", "a folder for each real case")
  .option("--work <folder>", "where bundles are kept; delete it to start afresh", ".bench/given")
  .addOption(new Option("--case <names...>", "default: all").choices(Object.keys(CASES)))
  .parse()
  .opts<{ data: string; work: string; case?: string[] }>();
process.env[FOLDER_VARIABLE] = resolve(flags.data);

for (const name of flags.case ?? Object.keys(CASES)) {
  const [file, measure, own] = CASES[name];
  const folder = join(flags.work, name);
  const { seconds } = await once(`${folder}-training.json`, async () => {
    const started = performance.now();
    const elapsed = (): number => Math.round((performance.now() - started) / 1000);
    const reporter = { note: (message: string) => console.error(`${name}, ${elapsed()} s: ${message}`) };
    const options = { ...own, reporter };
    await writeBundle(await train(fileURLToPath(new URL(file, import.meta.url)), options), folder);
    return { seconds: elapsed() };
  });
  const model = await loadModel(folder);
  console.log(`\n${name}\n`);
  const observation = await measure(model);
  const milliseconds = await medianMilliseconds(() => model.infer(observation, { draws: 1000 }));
  const { simulations, scoring } = model.manifest.provenance;
  console.log(
    `${simulations} runs, ${scoring?.steps ?? "no"} scoring steps, ${seconds} s to train, ${milliseconds.toFixed(1)} ms to answer.`,
  );
  await model.release();
}
