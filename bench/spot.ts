/** A Gaussian spot with Poisson noise, trained with no options: accuracy against the exact posterior, faults and speed. */

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { lightEngine, loadModel } from "posterity";
import { createRandom, train, writeBundle } from "posterity/training";
import { range } from "../numerics/rows.ts";
import { computeQuantiles, computeShare } from "../numerics/statistics.ts";
import { classifyAnswer, measureDiscrepancy } from "./matrix/classify.ts";
import { percent, printTable } from "./print.ts";
import { drawCase, FAULTS, sampleExactly } from "./spot/cases.ts";
import { medianMilliseconds } from "./timing.ts";
import { once } from "./workspace.ts";

const IMAGES = 100;

const flags = new Command("npx tsx bench/spot.ts")
  .description("A Gaussian spot on a 32 by 32 image. A second run resumes the first.")
  .option("--work <folder>", "where the model and the exact posteriors are kept", ".bench/spot")
  .option("--seed <n>", "the training's seed", "1")
  .option("--store <folder>", "reuse simulations, which leaves them out of the training time")
  .option("--timing-only", "only time the answers of the model that is kept")
  .parse()
  .opts<{ work: string; seed: string; store?: string; timingOnly?: boolean }>();

const folder = join(flags.work, `model-${flags.seed}`);
const { seconds } = await once(`${folder}.json`, async () => {
  if (flags.timingOnly) throw new Error(`There is no model in ${folder}. Run once without --timing-only.`);
  const started = performance.now();
  const elapsed = (): number => Math.round((performance.now() - started) / 1000);
  const reporter = { note: (message: string) => console.error(`${elapsed()} s: ${message}`) };
  const file = fileURLToPath(new URL("spot/problem.ts", import.meta.url));
  await writeBundle(await train(file, { seed: Number(flags.seed), store: flags.store, reporter }), folder);
  return { seconds: elapsed() };
});
const model = await loadModel(folder, { engine: await lightEngine() });
const cases = range(IMAGES).map((i) => drawCase(createRandom(1000 + i)));

async function measureAccuracy(): Promise<void> {
  const exact = await once(join(flags.work, "exact.json"), () => cases.map(sampleExactly));
  const results = [];
  for (const [i, { photo }] of cases.entries()) {
    const { samples, validity } = await model.infer({ photo }, { draws: 10_000, seed: 1 });
    const draws = samples as Record<string, Float32Array>;
    results.push({ ...measureDiscrepancy(draws, exact[i]), accuracy: classifyAnswer(draws, exact[i]), validity });
  }
  const [median, worst] = computeQuantiles(
    results.map(({ shift }) => shift),
    [0.5, 1],
  );
  const widths = [Math.min(...results.map((each) => each.narrowest)), Math.max(...results.map((each) => each.widest))];
  const { simulations, scoring } = model.manifest.provenance;
  const figures = {
    Close: percent(computeShare(results, ({ accuracy }) => accuracy === "close")),
    Wrong: percent(computeShare(results, ({ accuracy }) => accuracy === "wrong")),
    "Median shift": median.toFixed(2),
    "Worst shift": worst.toFixed(2),
    Widths: widths.map((ratio) => ratio.toFixed(2)).join("–"),
    Flagged: percent(computeShare(results, ({ validity }) => validity.verdict !== "pass")),
    Runs: String(simulations),
    "Scoring steps": String(scoring?.steps ?? "none"),
    "Training, s": String(seconds),
  };
  printTable(Object.keys(figures), [Object.values(figures)]);
}

async function measureFaults(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, spoil] of Object.entries(FAULTS)) {
    const verdicts: string[] = [];
    for (const [i, each] of cases.entries())
      verdicts.push((await model.infer({ photo: spoil(each, createRandom(i)) }, { draws: 0 })).validity.verdict);
    rows.push([name, percent(computeShare(verdicts, (verdict) => verdict !== "pass"))]);
  }
  printTable(["Fault", "Flagged"], rows);
}

if (!flags.timingOnly) {
  await measureAccuracy();
  await measureFaults();
}
const answer = (call: number): Promise<unknown> => model.infer({ photo: cases[call % IMAGES].photo }, { draws: 1000 });
console.log(
  `An answer with 1,000 draws takes ${(await medianMilliseconds(answer)).toFixed(1)} ms on the light engine.`,
);
await model.release();
