import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createRows, createUnknownRows, getRow, range } from "../../../numerics/rows.ts";
import { buildSchema } from "../../../problem/define.ts";
import { createRandom, normal, scalar, set, vector } from "../../../problem/index.ts";
import { Layout } from "../../../problem/layout.ts";
import { toGraphInputs } from "../../../problem/observation.ts";
import { judgeRanges } from "../../../runtime/checks/given.ts";
import { measureRanges } from "../../../training/calibrate/given/ranges.ts";
import { CHUNK, dealRecords } from "../../../training/fit/emulator/chunks.ts";
import { fitGivenFeatures } from "../../../training/fit/emulator/given-features.ts";
import { findDrawPatterns, gatherRecordDraws } from "../../../training/fit/emulator/record-draws.ts";

function openRanges(fields, draw) {
  const { observation } = buildSchema({
    name: "a",
    parameters: { a: normal(0, 1) },
    observation: fields,
    design() {},
    simulate() {},
  });
  const layout = new Layout(observation);
  const [random, x] = [createRandom(1), createRows(3000, layout.width)];
  for (const i of range(x.count)) layout.write(draw(random), getRow(x, i));
  const manifest = { observation, provenance: {}, calibration: { given: { ranges: measureRanges(layout, x) } } };
  return (values) => judgeRanges(manifest, toGraphInputs(observation, values));
}

test("the ends of a design's range pass on any scale, and values beyond them warn and then fail", () => {
  const points = set({ t: scalar({ given: true }), dy: scalar({ given: true }), y: scalar() }, { min: 1, max: 4 });
  const judge = openRanges({ points }, (random) => ({
    points: range(random.integer(1, 4)).map(() => ({ t: random.uniform(0, 10), dy: random.logUniform(0.01, 1), y: 0 })),
  }));
  const at = (t, dy) =>
    judge({
      points: [
        { t: 5, dy: 0.1, y: 1e9 },
        { t, dy, y: 0 },
      ],
    });
  const verdicts = [at(0, 0.01), at(10, 1), at(10.5, 0.1), at(5, 0.008), at(20, 0.1), at(5, 0.001)].map(
    ({ verdict }) => verdict,
  );
  expect(verdicts).toEqual(["pass", "pass", "warn", "warn", "fail", "fail"]);
  expect(at(20, 0.1).reason).toMatch(/points.t reaches 20, but the model was trained from 0.00\d+ to (9.99\d|10)\./);
});

test("a curve's sorted x values may bunch anywhere in their range, but each covariate keeps its own", () => {
  const fields = { x: vector(20, { given: true }), y: vector(20), patient: vector(2, { given: true }) };
  const y = Array(20).fill(0);
  const judge = openRanges(fields, (random) => ({
    x: y.map(() => random.uniform(0, 10)).sort((a, b) => a - b),
    y,
    patient: [random.uniform(20, 80), random.bernoulli(0.5)],
  }));
  expect(judge({ x: Array(20).fill(9.9), y, patient: [30, 1] }).verdict).toBe("pass");
  expect(judge({ x: Array(20).fill(9.9), y, patient: [30, 30] }).reason).toContain("patient_2 reaches 30");
});

test("dealing a run's records into rows loses none, invents none, and keeps each with its own parameters", () => {
  const [length, sizes] = [50, [50, 1, 17, 16]];
  const values = createUnknownRows(sizes.length, 2 * length);
  for (const [i, size] of sizes.entries())
    for (const r of range(size))
      for (const j of range(2)) getRow(values, i)[j * length + r] = (j ? -1 : 1) * (100 * i + r);
  const runs = createRows(4, 1, Float32Array.of(0, 1, 2, 3));
  const [owners, dealt] = dealRecords([{ rows: runs }, { rows: values, records: { length, sizes } }]);
  const seen = sizes.map(() => new Set());
  for (const [i, owner] of owners.data.entries()) {
    const row = getRow(dealt, i);
    for (const k of range(CHUNK)) {
      expect(row[k] + row[CHUNK + k]).toBe(0);
      seen[owner].add(row[k] - 100 * owner);
    }
  }
  expect(seen.map((each) => [...each].sort((a, b) => a - b))).toEqual(sizes.map((size) => range(size)));
});

test.each([
  ["record by record", (column, r) => 2 * r + column],
  ["column by column, after a draw for the whole run", (column, r, size) => 1 + column * size + r],
])("each value's own draw is found where a simulator goes %s", (_, locate) => {
  const [random, length, count] = [createRandom(1), 12, 400];
  const noise = createRows(
    count,
    40,
    new Float32Array(count * 40).map(() => random.normal()),
  );
  const values = createUnknownRows(count, 2 * length);
  for (const i of range(count)) {
    const size = random.integer(2, length);
    for (const column of range(2))
      for (const r of range(size))
        getRow(values, i)[column * length + r] = (column ? -1 : 1) * getRow(noise, i)[locate(column, r, size)];
  }
  const segment = { columns: 2, length };
  const find = (data) => findDrawPatterns({ ...values, data }, values, noise, segment);
  const patterns = find(values.data.map((z) => z + random.normal() || 0));
  expect(gatherRecordDraws(noise, values, patterns, segment).data).toEqual(values.data);
  expect(find(values.data.map(() => random.normal()))).toEqual([undefined, undefined]);
});

test("a design that is a fixed grid warns of values between its points", () => {
  const judge = openRanges({ dose: scalar({ given: true }), y: scalar() }, (random) => ({
    dose: random.categorical([0, 0.1, 5, 10]),
    y: 0,
  }));
  expect([0, 0.05, 5, 5.001, 10].map((dose) => judge({ dose, y: 0 }).verdict)).toEqual(Array(5).fill("pass"));
  expect(judge({ dose: 7, y: 0 })).toMatchObject({
    verdict: "warn",
    reason: expect.stringContaining("nothing between 5 and 10"),
  });
});

test("a time of exactly 0 lies beside the simulated times on every scale of the emulator's", () => {
  const random = createRandom(1);
  const sample = createRows(
    20_000,
    1,
    new Float32Array(20_000).map(() => random.uniform(0, 10)),
  );
  const { read, count } = fitGivenFeatures({ names: [{ name: "t" }], raw: ([values]) => values }, sample, 1);
  // One simulated time in 200 is under 0.05.
  const features = read([tf.tensor([0, 0.05], [1, 1, 2])]).arraySync();
  expect(count).toBe(2);
  for (const [[zero, near]] of features) expect(near - zero).toBeLessThan(0.25);
});
