import * as tf from "@tensorflow/tfjs";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { createRows, getRow, range, sliceRows } from "../../../numerics/rows.ts";
import { describeImage } from "../../../problem/image.ts";
import { createRandom } from "../../../problem/index.ts";
import { Layout } from "../../../problem/layout.ts";
import { lightEngine } from "../../../runtime/engines/light.ts";
import { listImageStatistics } from "../../../training/fields/image-statistics.ts";
import { SUMMARY_WIDTH } from "../../../training/fields/kind.ts";
import { findRecordsKind } from "../../../training/fields/registry.ts";
import { computeDeviance } from "../../../training/fit/emulator/image.ts";
import { fitObservationMap } from "../../../training/fit/preprocess/observation.ts";
import { trace } from "../../../training/tensors/tracer/trace.ts";
import { Weights } from "../../../training/tensors/weights.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

test.each([
  [1, 1],
  [1, 7],
  [2, 1],
  [5, 3],
  [37, 128],
])("an image of %i by %i is summarised from every pixel, alike on each engine", async (height, width) => {
  const layout = new Layout([{ name: "photo", records: describeImage(height, width) }]);
  const random = createRandom(1);
  const x = createRows(8, layout.width);
  for (const i of range(x.count))
    layout.write({ photo: range(height * width).map(() => random.normal()) }, getRow(x, i));
  const map = await fitObservationMap(engine, layout, x);
  const weights = new Weights(createGenerator(1));
  const network = findRecordsKind("image").network(weights, map.collections[0]);
  const initial = weights.declarations.map((each) => each.initial);
  const graph = trace(map.inputShapes, (inputs) => {
    const observed = map.fromInputs(inputs);
    const [patches] = map.records(observed);
    return {
      statistics: map.statistics(observed).transpose(),
      summary: weights.frozen(initial, () => network(patches)).transpose(),
      seen: tf.cast(patches.slice([1]).notEqual(0), "float32").sum([0, 1]),
    };
  });
  const runOn = async (own) => {
    const session = await own.open(graph);
    return session.run(layout.inputs(sliceRows(x, 0, 2))).finally(() => session.release());
  };
  const [native, light] = [await runOn(engine), await runOn(await lightEngine())];
  expect([...native.seen.data]).toEqual([height * width, height * width]);
  expect(native.statistics.dims).toEqual([2, map.sources.length]);
  expect(native.summary.dims).toEqual([2, SUMMARY_WIDTH]);
  for (const key of ["statistics", "summary"]) {
    expect(native[key].data.every(Number.isFinite)).toBe(true);
    expectAllNear(light[key].data, native[key].data, 1e-3, key);
  }
});

describe("an image's statistics", () => {
  const [height, width] = [24, 40];
  const { sources, compute } = listImageStatistics("photo", { height, width });
  const spot = (i, j) => 5 * Math.exp(-((i - 8) ** 2 + (j - 27) ** 2 / 2) / 8);
  function measure(pixel) {
    const pixels = range(height * width).map((k) => pixel(Math.floor(k / width), k % width));
    const values = compute(tf.tensor(pixels, [height, width, 1])).dataSync();
    return Object.fromEntries(sources.map(({ name }, j) => [name, values[j]]));
  }

  test.each([1, -1])("find a spot of sign %i", (sign) => {
    const found = measure((i, j) => sign * spot(i, j));
    expectNear(found["the row of the main feature in photo"], 8, 0.05);
    expectNear(found["the column of the main feature in photo"], 27, 0.05);
    expect(found["the width of the main feature in photo"]).toBeGreaterThan(
      found["the height of the main feature in photo"],
    );
    expect(Math.sign(found["the contrast of the main feature in photo"])).toBe(sign);
  });

  test.each([
    ["a hot pixel", (i, j) => (i === 0 && j === 39 ? 3 : 0)],
    ["a dead pixel", (i, j) => (i === 20 && j === 3 ? -3 : 0)],
    ["a hot row", (i) => (i === 23 ? 3 : 0)],
    ["a dead row", (i) => (i === 17 ? -3 : 0)],
    ["a hot column", (_, j) => (j === 5 ? 3 : 0)],
    ["a dead column", (_, j) => (j === 0 ? -3 : 0)],
  ])("give the size of %s", (name, fault) => {
    expect(Math.abs(measure(spot)[`${name} in photo`])).toBeLessThan(0.5);
    expectNear(measure((i, j) => spot(i, j) + fault(i, j))[`${name} in photo`], name.includes("hot") ? 3 : -3, 0.01);
  });

  test("are finite for a blank image", () => {
    expect(Object.values(measure(() => 0)).every(Number.isFinite)).toBe(true);
  });
});

test("a count's deviance residual is within 2% of the exact one", () => {
  for (const mean of [0.3, 2.5, 40.5, 100_000.5])
    for (const count of [0, 0.5, 0.99, 1.01, 2, 3.5].map((ratio) => Math.round(ratio * mean))) {
      const exact = Math.sign(count - mean) * Math.sqrt(2 * ((count && count * Math.log(count / mean)) - count + mean));
      const [own] = computeDeviance(tf.scalar(Math.sqrt(count)), tf.scalar(Math.sqrt(mean))).dataSync();
      expectNear(own / exact, 1, 0.02, `${count} at a mean of ${mean}`);
    }
});
