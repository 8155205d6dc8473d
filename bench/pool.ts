/** A new prior and pooled repeats beside conjugate posteriors, and eight schools from a model of one school. */

import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { loadModel, type Model, type PoolOptions, pool, type Values } from "posterity";
import type { Problem, Random } from "posterity/problem";
import { train, writeBundle } from "posterity/training";
import { createGenerator } from "../numerics/generator.ts";
import { range } from "../numerics/rows.ts";
import { computeMean, type Moments } from "../numerics/statistics.ts";
import { wrapGenerator } from "../problem/random.ts";
import { summariseDraws } from "./matrix/classify.ts";
import { printTable } from "./print.ts";
import { FOLDER_VARIABLE, readColumns } from "./real/data.ts";
import { once } from "./workspace.ts";

const PARTS = ["prior", "shared", "schools"];
const ANSWERS = ["network", "exact"];
const flags = new Command("npx tsx bench/pool.ts")
  .description("Accuracy of a new prior and of pooling. A second run reuses the first one's models.")
  .option("--data <folder>", "holds eight-schools/data.csv and reference.csv.gz; without it that part is left out")
  .option("--work <folder>", "where bundles are kept", ".bench/pool")
  .addOption(new Option("--part <names...>").choices(PARTS).default(PARTS))
  .addOption(new Option("--answers <kinds...>").choices(ANSWERS).default(ANSWERS))
  .option("--simulations <n>", "for each model", "20000")
  .option("--trials <n>", "data sets for each pool; a new prior gets ten times as many", "5")
  .option("--threads <n>", "for training (default: one for each core)")
  .parse()
  .opts<{
    data?: string;
    work: string;
    part: string[];
    answers: string[];
    simulations: string;
    trials: string;
    threads?: string;
  }>();

const REPEATS = 50;
const corrections = flags.answers.map((kind) => (kind === "exact" ? kind : undefined));

interface Conjugate {
  readonly parameter: string;
  /** The arguments of the trained prior and of a new one, in this family. */
  readonly family: "normal" | "gamma";
  readonly trained: [number, number];
  readonly other: [number, number];
  simulate(value: number, random: Random): Record<string, number>;
  solve(prior: [number, number], data: Record<string, number>[]): Moments;
}

/** From measurements of the parameter, each as its value and its variance. */
function solveNormal([mean, sd]: [number, number], measured: number[][]): Moments {
  const terms = [[mean, sd * sd], ...measured];
  const precision = terms.reduce((sum, [, variance]) => sum + 1 / variance, 0);
  return { mean: terms.reduce((sum, [y, variance]) => sum + y / variance, 0) / precision, sd: precision ** -0.5 };
}

const CASES: Record<string, Conjugate> = {
  school: {
    parameter: "theta",
    family: "normal",
    trained: [0, 30],
    other: [10, 8],
    simulate(theta, random) {
      const sigma = random.uniform(5, 20);
      return { y: random.normal(theta, sigma), sigma };
    },
    solve: (prior, data) =>
      solveNormal(
        prior,
        data.map(({ y, sigma }) => [y, sigma * sigma]),
      ),
  },
  counts: {
    parameter: "rate",
    family: "gamma",
    trained: [3, 0.5],
    other: [20, 4],
    simulate: (rate, random) => ({ count: random.poisson(rate) }),
    solve([shape, rate], data) {
      const [a, b] = [data.reduce((sum, { count }) => sum + count, shape), rate + data.length];
      return { mean: a / b, sd: Math.sqrt(a) / b };
    },
  },
  drift: {
    parameter: "signal",
    family: "normal",
    trained: [0, 1],
    other: [0.5, 0.3],
    simulate(signal, random) {
      const background = random.normal(0, 1);
      return { on: random.normal(signal + background, 0.5), off: random.normal(background, 0.5) };
    },
    // Given `off`, the background is N(0.8 off, 0.2).
    solve: (prior, data) =>
      solveNormal(
        prior,
        data.map(({ on, off }) => [on - 0.8 * off, 0.45]),
      ),
  },
};

async function open(name: string): Promise<{ model: Model; problem: Problem }> {
  const file = fileURLToPath(new URL(`pool/${name}.ts`, import.meta.url));
  const folder = join(flags.work, `${name}-${flags.simulations}`);
  await once(`${folder}.json`, async () => {
    const threads = flags.threads ? { threads: Number(flags.threads) } : {};
    await writeBundle(await train(file, { simulations: Number(flags.simulations), ...threads }), folder);
    return true;
  });
  const problem: Problem = (await import(file)).default;
  return { model: await loadModel(folder, { problem }), problem };
}

interface Trial {
  readonly own: Moments;
  readonly exact: Moments;
  readonly verdict: string;
}

function describe(trials: readonly Trial[]): string[] {
  const shifts = trials.map(({ own, exact }) => Math.abs(own.mean - exact.mean) / exact.sd);
  const ratios = trials.map(({ own, exact }) => own.sd / exact.sd);
  return [
    computeMean(shifts).toFixed(3),
    Math.max(...shifts).toFixed(3),
    `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`,
    `${trials.filter(({ verdict }) => verdict === "pass").length} of ${trials.length}`,
  ];
}

async function measure(part: string, name: string, correct: PoolOptions["correct"]): Promise<string[]> {
  const { parameter, family, trained, other, simulate, solve } = CASES[name];
  const { model, problem } = await open(name);
  const isPool = part === "shared";
  const prior = isPool ? trained : other;
  const [trials, started]: [Trial[], number] = [[], performance.now()];
  for (const seed of range(Number(flags.trials) * (isPool ? 1 : 10))) {
    const random = wrapGenerator(createGenerator(seed, 7));
    const truth = random[family](...prior);
    const data = range(isPool ? REPEATS : 1).map(() => simulate(truth, random));
    const { summary, validity } = isPool
      ? await pool(model, data, { shared: [parameter], seed, correct, problem })
      : await model.infer(data[0], { prior: { [parameter]: { [family]: other } }, seed, correct });
    if (validity.verdict !== "pass") console.error(`${name}, seed ${seed}: ${validity.reasons.join(" ")}`);
    trials.push({ own: summary[parameter], exact: solve(prior, data), verdict: validity.verdict });
  }
  const seconds = (performance.now() - started) / 1000 / trials.length;
  await model.release();
  return [`\`${name}\``, correct ?? "network", ...describe(trials), seconds.toPrecision(2)];
}

async function measureSchools(correct: PoolOptions["correct"]): Promise<string[]> {
  const { model, problem } = await open("school");
  const { y, sigma } = readColumns("eight-schools");
  const schools: Values[] = y.map((value, j) => ({ y: value, sigma: sigma[j] }));
  const hyperpriors = { "theta.mu": { normal: [0, 5] }, "theta.tau": { halfCauchy: [5] } };
  const answer = await pool(model, schools, { population: ["theta"], hyperpriors, seed: 1, correct, problem });
  const exact = summariseDraws(readColumns("eight-schools", "reference.csv.gz"));
  const compared = Object.entries(exact).map(([name, { median, sd, lower, upper }]) => {
    const school = answer.individuals[Number(name.split("_")[1]) - 1];
    const [{ summary, intervals }, key] = school ? [school, "theta"] : [answer, `theta.${name}`];
    const width = Number(intervals[key].upper) - Number(intervals[key].lower);
    return { shift: Math.abs(summary[key].median - median) / sd, ratio: width / (upper - lower) };
  });
  const ratios = compared.map(({ ratio }) => ratio);
  await model.release();
  return [
    correct ?? "network",
    Math.max(...compared.map(({ shift }) => shift)).toFixed(3),
    `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`,
    String(Math.round(answer.pooling.effectiveSampleSize)),
    `\`${answer.validity.verdict}\``,
  ];
}

for (const part of flags.part.filter((each) => each !== "schools")) {
  const rows: string[][] = [];
  for (const name of Object.keys(CASES))
    for (const correct of corrections) rows.push(await measure(part, name, correct));
  printTable([part, "Answers", "Mean shift", "Worst shift", "Ratio of sds", "`pass`", "Seconds"], rows);
}
if (flags.data && flags.part.includes("schools")) {
  process.env[FOLDER_VARIABLE] = resolve(flags.data);
  const rows: string[][] = [];
  for (const correct of corrections) rows.push(await measureSchools(correct));
  printTable(["Eight schools", "Worst shift", "Ratio of widths", "Effective size", "Verdict"], rows);
}
