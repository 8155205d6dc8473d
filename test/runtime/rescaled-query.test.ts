import { expect, it } from "vitest";
import { listPredictions } from "../../runtime/answer/quantities.ts";
import { restoreAnswer } from "../../runtime/answer/restore.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { parseQuery } from "../../runtime/queries/parse.ts";

const TINY = 2 ** -154;
const manifest = {
  parameters: [{ name: "area", low: TINY, high: 9 * TINY, rescaling: { offset: [0], scale: [TINY] } }],
  observation: [{ name: "t", optional: true, rescaling: { offset: [1.7e9], scale: [1] } }],
  calibration: { whole: [] },
} as unknown as Manifest;
const gap = Float32Array.of(Number.NaN);

it("takes a query in the user's units", () => {
  const { values, low, high } = parseQuery(manifest, gap, {
    fix: { area: 3 * TINY },
    within: { t: { low: 1.7e9 + 0.5 } },
  });
  expect([values[0], low[1], high[1]]).toEqual([3, 0.5, Number.NaN]);
  expect(() => parseQuery(manifest, gap, { fix: { area: 5e-45 } })).toThrow(/cannot be fixed at 5e-45/);
  expect(() => parseQuery(manifest, gap, { within: { area: { low: 1 } } })).toThrow(/holds no value/);
});

it("gives its predictions in the user's units", () => {
  const { samples } = restoreAnswer(
    { samples: { t: Float32Array.of(0.25) } },
    manifest.parameters,
    listPredictions(manifest),
  );
  expect(samples.t).toEqual(Float64Array.of(1.7e9 + 0.25));
});
