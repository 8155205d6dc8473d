/** Data from a broken simulator: how often is it flagged, beside a classifier that was trained on that very fault? */

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../../numerics/rows.ts";
import { computeQuantiles, computeShare } from "../../numerics/statistics.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { Problem } from "../../problem/problem.ts";
import { createRandom, type Random } from "../../problem/random.ts";
import type { Values } from "../../problem/variables.ts";
import type { Validity } from "../../runtime/answer/answer.ts";
import { percent, printTable } from "../print.ts";

const TRAINED_ON = 20_000;
const TESTED_ON = 2000;

interface Run {
  readonly counts: number[];
  /** The counts' expectations. */
  readonly means: number[];
  /** The 99th percentile of all counts. */
  readonly high: number;
  readonly random: Random;
}

const anywhere = ({ counts, random }: Run): number => random.integer(0, counts.length - 1);
const inPlace = (run: Run, value: number, at = anywhere(run)): number[] => run.counts.with(at, value);

/** The last two are unlike any fault that the check is trained on. */
const FAULTS: Record<string, (run: Run) => number[]> = {
  "any channel stuck high": (run) => inPlace(run, run.high),
  "any channel stuck at 0": (run) => inPlace(run, 0),
  "the middle channel stuck at 0": (run) => inPlace(run, 0, run.counts.length >> 1),
  "stuck from some channel on": (run) => {
    const first = run.random.integer(0, run.counts.length - 4);
    return run.counts.map((_, i) => run.counts[Math.min(i, first)]);
  },
  "units × 10": ({ counts }) => counts.map((count) => 10 * count),
  "units ÷ 10": ({ counts }) => counts.map((count) => count / 10),
  "units × 2": ({ counts }) => counts.map((count) => 2 * count),
  "any two channels swapped": (run) => {
    const [i, j] = [anywhere(run), anywhere(run)];
    return run.counts.with(i, run.counts[j]).with(j, run.counts[i]);
  },
  "the two halves swapped": ({ counts }) => [...counts.slice(counts.length / 2), ...counts.slice(0, counts.length / 2)],
  "triple noise": ({ counts, means }) =>
    counts.map((count, i) => Math.max(0, Math.round(means[i] + 3 * (count - means[i])))),
  "smoothed over three channels": ({ counts }) =>
    counts.map((count, i) => Math.round(((counts[i - 1] ?? count) + count + (counts[i + 1] ?? count)) / 3)),
  "a gain that drifts from ½ to 1½": ({ counts }) =>
    counts.map((count, i) => Math.round(count * (0.5 + i / (counts.length - 1)))),
  "an echo, half as strong": ({ counts }) =>
    counts.map((count, i) => count + Math.round(counts[(i + Math.ceil(counts.length * 0.6)) % counts.length] / 2)),
};

function runsOf(problem: Problem, count: number, seed: number): Run[] {
  const random = createRandom(seed);
  const noiseless = { ...random, poisson: (mean: number) => mean, negativeBinomial: (mean: number) => mean };
  const made = range(count).map(() => {
    const parameters = sampleParameters(problem.parameters, random);
    const [counts, means] = [random, noiseless].map(
      (source) => Object.values(problem.simulate(parameters, source, { sizes: {} }))[0],
    );
    return { counts, means, random };
  });
  return made.map((run) => ({ ...run, high: 0 }));
}

export interface BrokenOptions {
  readonly name: string;
  readonly problem: Problem;
  ask(observation: Values): Promise<Validity>;
  readonly python: string;
  /** The classifiers' scores are kept here, since they do not depend on Posterity. */
  readonly work: string;
}

export async function brokenSimulator({ name, problem, ask, python, work }: BrokenOptions): Promise<void> {
  const [field] = Object.keys(problem.observation);
  const all = runsOf(problem, 2 * (TRAINED_ON + TESTED_ON), 7);
  const [high] = computeQuantiles(
    all.slice(0, 2000).flatMap(({ counts }) => counts),
    [0.99],
  );
  const sound = all.slice(0, all.length / 2).map(({ counts }) => counts);
  async function flagged(data: readonly number[][]): Promise<number> {
    const verdicts = [];
    for (const counts of data.slice(TRAINED_ON)) verdicts.push((await ask({ [field]: counts })).verdict);
    return computeShare(verdicts, (verdict) => verdict !== "pass");
  }
  const falseAlarms = await flagged(sound);
  mkdirSync(work, { recursive: true });
  const rows: string[][] = [];
  for (const [fault, spoil] of Object.entries(FAULTS)) {
    console.warn(`${name}, ${fault}…`);
    const broken = all.slice(all.length / 2).map((run) => spoil({ ...run, high }));
    const file = join(work, `${name}-${encodeURIComponent(fault)}.json`);
    if (!existsSync(file)) {
      const input = JSON.stringify({ sound, broken, trained: TRAINED_ON });
      writeFileSync(file, execFileSync(python, ["bench/verdicts/classifier.py"], { input }));
    }
    const classifiers: Record<"sound" | "broken", number[]>[] = JSON.parse(readFileSync(file, "utf8"));
    const theirs = Math.max(
      ...classifiers.map((scores) => {
        const [cut] = computeQuantiles(scores.sound, [1 - falseAlarms]);
        return computeShare(scores.broken, (score) => score > cut);
      }),
    );
    const ours = await flagged(broken);
    rows.push([fault, percent(ours), percent(theirs), (100 * (ours - theirs)).toFixed(0)]);
  }
  printTable(
    [`\`${name}\`, both at ${percent(falseAlarms)} false alarms`, "Posterity", "Classifier", "Difference"],
    rows,
  );
}
