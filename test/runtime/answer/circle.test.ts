import { expect, test } from "vitest";
import { computeCircularMoments, wrap } from "../../../numerics/circle.ts";
import { range } from "../../../numerics/rows.ts";
import { equalWeights } from "../../../numerics/statistics.ts";
import { createRandom } from "../../../problem/random.ts";
import { summariseReferenceDraws } from "../../../runtime/answer/reference-draws.ts";
import { restoreAnswer } from "../../../runtime/answer/restore.ts";
import { circle } from "../../../runtime/answer/supports/circle.ts";
import { parseQuery } from "../../../runtime/queries/parse.ts";
import { covers } from "../../../training/check/trials.ts";
import { expectNear } from "../../support/statistics.ts";

const HOUR = { name: "hour", kind: "circle", low: 0, high: 24 };
const drawHours = (random, centre, sd, count = 509) =>
  Float32Array.from(range(count), () => wrap(HOUR, random.normal(centre, sd)));
const sort = (draws) => summariseReferenceDraws(draws, draws.length, [], undefined, [HOUR]).sorted[0];

test.each([1e-4, 1, 4])("a wrapped normal's circular sd is its own, at %d", (sd) => {
  const moments = computeCircularMoments(HOUR, drawHours(createRandom(1), 24 - sd / 2, sd, 20_000));
  expectNear(moments.mean, 24 - sd / 2, 0.04 * sd);
  expectNear(moments.sd, sd, 0.03 * sd);
});

test("an interval across the cut runs upwards through the median, whether conformal or weighted", () => {
  const draws = drawHours(createRandom(2), 23.5, 1, 4000);
  const credible = circle.credible(HOUR, draws, equalWeights(draws.length), 0.9);
  for (const { summary, interval } of [credible, circle.conformal(HOUR, sort(draws), Math.log(19), 0.9)]) {
    expectNear(summary.median, 23.5, 0.08);
    expectNear(interval.lower, 23.5 - 1.645, 0.14);
    expectNear(interval.upper, 23.5 + 1.645, 0.14);
  }
});

test("an interval covers just the angles whose score is within its threshold, and spans one turn at most", () => {
  const random = createRandom(3);
  for (let i = 0; i < 300; i++) {
    const sorted = sort(drawHours(random, random.normal(0, 3), random.logUniform(0.5, 20)));
    const [truth, threshold] = [Math.fround(random.circular(0, 24)), i % 10 ? random.uniform(0, 9) : Infinity];
    const { summary, interval } = circle.conformal(HOUR, sorted, threshold, 0.9);
    const isCovered = covers({ summary: {}, intervals: { hour: interval } }, HOUR, truth);
    expect(isCovered).toBe(circle.score(sorted, truth, HOUR) <= threshold);
    expect(interval.upper - interval.lower).toBeLessThan(24 + 1e-9);
    for (const value of [summary.mean, summary.median]) expect(value >= 0 && value < 24).toBe(true);
  }
});

test("a rescaled angle's interval is not cut at its bounds", () => {
  const rescaled = { ...HOUR, rescaling: { offset: [0], scale: [8] } };
  const { intervals } = restoreAnswer({ intervals: { hour: { level: 0.9, lower: -0.25, upper: 0.5 } } }, [rescaled]);
  expect(intervals.hour).toEqual({ level: 0.9, lower: -2, upper: 4 });
});

test("a query refuses an interval that wraps, and does not cut it short", () => {
  const manifest = { parameters: [HOUR], observation: [], calibration: { whole: [] } } as never;
  const ask = (low) => parseQuery(manifest, new Float32Array(), { within: { hour: { low, high: 2 } } });
  expect(ask(1).low[0]).toBe(1);
  expect(() => ask(-1)).toThrow(/wraps round the circle of hour/);
});
