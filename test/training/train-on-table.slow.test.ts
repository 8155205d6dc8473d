import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadModel } from "posterity";
import { type Bundle, check, trainOnTable } from "posterity/training";
import { afterAll, expect, test } from "vitest";
import { mean } from "../support/statistics.ts";
import { cross, drawPoints, observe, repeat, shuffleRows, spaceEvenly } from "../support/tables.ts";

const scratch = mkdtempSync(join(tmpdir(), "tables-"));
afterAll(() => rmSync(scratch, { recursive: true }));

const FRESH = 500;
/** The width of a normal's central 90%, in sds. */
const WIDTH = 3.29;

function writeTable(name: string, rows: number[][]): string {
  const path = join(scratch, name);
  writeFileSync(path, ["a,b,y_1,y_2", ...rows].join("\n"));
  return path;
}

const trainOn = (rows: number[][], parameters: string): Promise<Bundle> =>
  trainOnTable(writeTable("runs.csv", rows), { parameters, effort: "quick" });

/** Expects 90% coverage of `a`, within three standard errors from the fresh rows and the calibration together. */
async function expectCoverage({ files }: Bundle, rows: number[][], calibrated: number) {
  const model = await loadModel(files);
  const intervals = [];
  for (const [truth, , ...y] of rows) {
    const { lower, upper } = (await model.infer({ y })).intervals.a;
    intervals.push({ truth, lower: Number(lower), upper: Number(upper) });
  }
  await model.release();
  const covered = mean(intervals.map(({ truth, lower, upper }) => Number(lower <= truth && truth <= upper)));
  expect(covered).toBeGreaterThan(0.9 - 3 * Math.sqrt(0.09 * (1 / rows.length + 1 / calibrated)));
  return { intervals, width: mean(intervals.map(({ lower, upper }) => upper - lower)) };
}

test("intervals from repeated points cover new parameters, and check finds the test rows in any order", async () => {
  const rows = observe(repeat(drawPoints(100, 2), 16), 0.01);
  const bundle = await trainOn(rows, "a=-1..1,b=-1..1");
  await expectCoverage(bundle, observe(drawPoints(FRESH, 2, 2), 0.01, 2), 30);
  const result = await check(bundle.files, { table: writeTable("again.csv", shuffleRows(rows)) });
  expect(result.simulations).toBe(16);
});

test("a grid of whole numbers answers for the parameters between them", async () => {
  const levels = spaceEvenly(-3, 3, 7);
  const bundle = await trainOn(observe(repeat(cross(levels, levels), 26), 1), "a,b");
  const fresh = drawPoints(FRESH, 2, 2).map((point) => point.map((value) => 3 * value));
  const { width } = await expectCoverage(bundle, observe(fresh, 1, 2), 255);
  // The bounds can only narrow the posterior, and a cell adds a variance of 1/12.
  expect(width).toBeLessThan(WIDTH * Math.sqrt(1 + 1 / 12));
});

test("intervals reach a bound that the parameters pile up on, and stay narrow elsewhere", async () => {
  const drawClipped = (count: number, seed: number): number[][] =>
    observe(
      drawPoints(count, 2, seed).map(([a, b]) => [Math.max(-0.5, a), b]),
      0.1,
      seed,
    );
  const bundle = await trainOn(drawClipped(1300, 1), "a=-0.5..1,b=-1..1");
  const { intervals, width } = await expectCoverage(bundle, drawClipped(FRESH, 2), 260);
  const onBound = intervals.filter(({ truth }) => truth === -0.5);
  expect(mean(onBound.map(({ lower }) => Number(lower === -0.5)))).toBeGreaterThan(
    0.9 - 3 * Math.sqrt(0.09 / onBound.length),
  );
  expect(width).toBeLessThan(WIDTH * 0.1);
});

test("a table with too few points is refused, with their number", async () => {
  await expect(trainOn(observe(repeat(drawPoints(12, 2), 50)), "a,b")).rejects.toThrow(
    /only 12 different parameter points in its 600 rows/,
  );
});
