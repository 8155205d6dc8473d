import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { wrapGenerator } from "../../../problem/random.ts";
import { checkConformal } from "../../../training/check/sections/coverage.ts";
import { LEVELS, MAIN_LEVEL } from "../../../training/check/trials.ts";
import { GATE_RUNS } from "../../../training/simulate/test-runs.ts";

/** Trials that cover exactly each level, but for `main` at the main one. */
function judge(main: number, runs: number, scores: number, sets = 3, independent = runs) {
  const trials = range(runs).map((i) => ({
    covered: LEVELS.map((level) => Array(sets).fill(i < runs * (level === MAIN_LEVEL ? main : level))),
  }));
  const section = checkConformal(range(sets).map(String), trials, scores, independent);
  return { ...section, main: section.figures[LEVELS.indexOf(MAIN_LEVEL)] };
}

test.each([3, 30])("the default budget tells 87%% from 90%% for %i sets", (sets) => {
  expect(judge(0.87, GATE_RUNS, 7000, sets).status).toBe("fail");
  const { status, main, reading } = judge(0.89, GATE_RUNS, 7000, sets);
  expect(status).toBe("pass");
  expect(main.detectable).toBeGreaterThan(0.87);
  expect(reading).toMatch(/can tell 8[78](\.\d)?% from 90%/);
});

test.each([
  [50, 200, /can tell only 6\d(\.\d)?% from 90%.*check it on more/],
  [2000, 200, /can tell only 8[0-3](\.\d)?% from 90%.*calibrate it on more/],
])("with %i runs and %i scores, the reading says how little it can tell", (runs, scores, reading) => {
  expect(judge(0.9, runs, scores).reading).toMatch(reading);
});

test("rows that repeat a few parameter points are not taken for independent runs", () => {
  expect(judge(0.8, 1000, 7000).status).toBe("fail");
  expect(judge(0.8, 1000, 7000, 3, 20).status).toBe("pass");
});

test.each([
  [50, 50, 2],
  [1000, 200, 2],
  [1000, 1750, 20],
])("sound sets are rarely refused on %i runs and %i scores, with %i sets", (runs, scores, sets) => {
  const random = wrapGenerator(createGenerator(runs, scores));
  const { figures } = judge(0.9, runs, scores, sets);
  const models = 2000;
  // A conformal threshold is an order statistic, so its coverage has this beta distribution.
  const drawCoverage = (level: number): number => {
    const rank = Math.ceil((scores + 1) * level);
    return rank > scores ? 1 : random.binomial(runs, random.beta(rank, scores + 1 - rank)) / runs;
  };
  const isRefused = (): boolean =>
    figures.some(({ level, limit }) => range(sets).some(() => drawCoverage(level) < limit));
  // At most 10 are expected, and over 22 has a chance of 1 in 3,000.
  expect(range(models).filter(isRefused).length).toBeLessThanOrEqual(22);
});
