import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { computeThreshold } from "../../../runtime/answer/adaptive.ts";
import { loadModel } from "../../../runtime/node.ts";

const LEVELS = [0.01, 0.5, 0.9, ...range(100).map((k) => 0.95 + k / 2000), 0.9999];
const ascending = (values: number[]): number[] => values.toSorted((a, b) => a - b);

test("a group's threshold never falls as the level rises, even where the groups are pooled", () => {
  const spread = (count: number, most: number): Float32Array =>
    Float32Array.from(range(count), (i) => (most * (i + 1)) / count);
  const set = {
    tree: new Float32Array(),
    standardisers: Float32Array.of(0, 1),
    grouping: Float32Array.of(0, 0.5, ~0, ~1),
    groups: [spread(4000, 1), spread(200, 10)],
  };
  for (const feature of [0, 1]) {
    const thresholds = LEVELS.map((level) => computeThreshold(set, Float32Array.of(feature), level));
    expect(thresholds).toEqual(ascending(thresholds));
  }
  // The small group keeps the 98% that its own scores can vouch for.
  expect(computeThreshold(set, Float32Array.of(1), 0.99)).toBeGreaterThanOrEqual(9.8);
});

test("a shipped model's intervals and region are nested across levels", async () => {
  const model = await loadModel("models/outbreak");
  const observation = JSON.parse(readFileSync("models/outbreak/observation.json", "utf8"));
  const answers = [];
  for (const level of [0.99, 0.995, 0.996, 0.997, 0.998, 0.999])
    answers.push(await model.infer(observation, { level, draws: 0 }));
  const ends = Object.keys(answers[0].intervals).flatMap((name) => [
    answers.map(({ intervals }) => -(intervals[name].lower ?? -Infinity)),
    answers.map(({ intervals }) => intervals[name].upper ?? Infinity),
  ]);
  for (const each of [...ends, answers.map(({ region }) => -(region?.minLogProb ?? -Infinity))])
    expect(each).toEqual(ascending(each));
  await model.release();
});
