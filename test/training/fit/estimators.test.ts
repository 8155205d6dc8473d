/** The conformance suite: an estimator enters it by being registered. */
import * as tf from "@tensorflow/tfjs";
import { afterAll, describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { openPosterior } from "../../../runtime/answer/posterior.ts";
import { lightEngine } from "../../../runtime/index.ts";
import { ESTIMATORS } from "../../../training/fit/estimators/registry.ts";
import { computeStepScalars, createOptimiser, SCALARS } from "../../../training/fit/optimise/optimiser.ts";
import { averageKey, trainingSteps } from "../../../training/fit/optimise/step.ts";
import { buildExported, expectFaithfulExport, networkOf, toBlock } from "../../support/estimators.ts";
import { normals, runTraced } from "../../support/graphs.ts";
import { expectAllNear, expectNear, kolmogorov } from "../../support/statistics.ts";

const generator = createGenerator(2);

describe.each(Object.entries(ESTIMATORS))("%s", (_, estimator) => {
  const built = [];
  const exported = (d) => {
    built[d] ??= buildExported(estimator, d);
    return built[d];
  };
  afterAll(async () => {
    for (const each of Object.values(built)) await (await each).posterior.release();
  });

  test.each([1, 3])("with %i parameters, its graphs give the same on the light engine", async (d) => {
    const { network, graphs, posterior } = await exported(d);
    const light = await openPosterior(await lightEngine(), graphs);
    for (const [n, draws] of [
      [1, 1],
      [1, 50],
      [3, 9],
    ]) {
      const [observation, noise] = [
        [n, 2],
        [n, network.head.noise, draws],
      ].map((shape) => toBlock(normals(generator, shape)));
      const context = await posterior.encode({ observation });
      expectAllNear((await light.encode({ observation })).data, context.data, 1e-4);
      const parameters = { data: await posterior.sample(context, noise), dims: [n, d, draws] };
      expectAllNear(await light.sample(context, noise), parameters.data, 1e-3);
      if (light.logProb)
        expectAllNear(await light.logProb(context, parameters), await posterior.logProb(context, parameters), 1e-3);
    }
  });

  test.each([1, 3])("with %i parameters, the export equals the network at any size and keeps the bounds", async (d) =>
    expectFaithfulExport(await exported(d), d),
  );

  test.runIf(networkOf(estimator, 1).head.logProb).each([
    [1, 2000],
    [2, 300],
    [3, 48],
  ])("with %i parameters, the density integrates to 1 and the draws follow it", async (d, side) => {
    const { network, posterior } = await exported(d);
    const context = await posterior.encode({ observation: toBlock(tf.tensor([[0.3, 1]])) });
    // Cells shrink towards the bounds, where the density may rise steeply.
    const edge = (i) => 0.5 - 1.5 * Math.cos((Math.PI * i) / side);
    const cell = (point, j) => Math.floor(point / side ** j) % side;
    const points = side ** d;
    const grid = new Float32Array(d * points).map((_, i) => edge(cell(i % points, Math.floor(i / points)) + 0.5));
    const logProb = await posterior.logProb(context, { data: grid, dims: [1, d, points] });
    const axes = Array.from({ length: d }, (_, j) => j);
    const mass = Float64Array.from(logProb, (value, p) =>
      axes.reduce((m, j) => m * (edge(cell(p, j) + 1) - edge(cell(p, j))), Math.exp(value)),
    );

    const count = 20_000;
    const draws = await posterior.sample(context, {
      data: generator.normals(network.head.noise * count),
      dims: [1, network.head.noise, count],
    });
    const cellOfDraw = (i, j) => Math.floor((side * Math.acos((0.5 - draws[j * count + i]) / 1.5)) / Math.PI);
    // No grid resolves a density that is unbounded at a bound, so the outermost cells' mass is counted from the draws.
    const isOuter = (at) => axes.some((j) => at(j) <= 0 || at(j) >= side - 1);
    const innerDraws = range(count).filter((i) => !isOuter((j) => cellOfDraw(i, j)));
    const outer = 1 - innerDraws.length / count;
    const inner = mass.reduce((sum, value, p) => sum + (isOuter((j) => cell(p, j)) ? 0 : value), 0);
    expect(outer).toBeLessThan(0.1);
    expectNear(inner + outer, 1, 0.005);
    // Within the inner cells: each coordinate alone, and their sum, which sees the dependence between them.
    for (const chosen of [...axes.map((j) => [j]), axes]) {
      const cumulative = new Float64Array(d * side);
      for (const [p, value] of mass.entries())
        if (!isOuter((j) => cell(p, j))) cumulative[chosen.reduce((sum, j) => sum + cell(p, j), 0)] += value / inner;
      for (let i = 1; i < cumulative.length; i++) cumulative[i] += cumulative[i - 1];
      const sums = innerDraws.map((i) => chosen.reduce((sum, j) => sum + cellOfDraw(i, j), 0));
      expect(kolmogorov(sums, (k) => cumulative[k])).toBeLessThan(2.2);
    }
  });

  const collections = ["set", "series"].map((kind) => ({ kind, max: 6, features: 1 }));
  test.each([
    [1, {}],
    [2, { choices: [3], collections }],
  ])("with %i parameters and %j, the traced training step equals the eager one", async (d, extras) => {
    const network = networkOf(estimator, d, extras);
    const optimiser = createOptimiser(network.weights.declarations, true);
    // Away from zero, where a first step is the sign of its gradient and so magnifies rounding.
    const disturbed = (key, data) =>
      data.map((value) => value + (key.startsWith("squares") ? 1 : 0.05 * generator.normal()));
    const tensors = Object.fromEntries(
      Object.entries(optimiser.initial).map(([key, data]) => [key, tf.tensor(disturbed(key, data))]),
    );
    for (const key of optimiser.weightKeys) tensors[averageKey(key)] = tensors[key].clone();
    const widths = [
      ...(extras.choices ? [d + 1, 2 + d, 12, 12] : [d, 2 + d]),
      ...(network.noise ? [network.noise] : []),
    ];
    for (const [i, width] of widths.entries()) tensors[`table${i}`] = normals(generator, [2, 6, width]);
    const build = (inputs) => {
      const { state, health } = trainingSteps(network, optimiser, {
        state: inputs,
        batches: widths.map((_, i) => inputs[`table${i}`]),
        scalars: tf.tensor([...computeStepScalars(1, 0.01, 0.1), ...computeStepScalars(2, 0.01, 0.1)], [2, SCALARS]),
        blend: tf.tensor([0.3]),
      });
      return { health, ...Object.fromEntries(Object.entries(state).map(([key, value]) => [`next_${key}`, value])) };
    };
    const traced = await runTraced(tensors, build);
    for (const [key, eager] of Object.entries(build(tensors)))
      expectAllNear(traced[key].data, eager.dataSync(), 1e-4, key);
    for (const key of optimiser.weightKeys) expect(traced[`next_${key}`].data).not.toEqual(tensors[key].dataSync());
  });
});
