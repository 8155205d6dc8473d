import * as tf from "@tensorflow/tfjs";
import { expect } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { buildSchema } from "../../problem/define.ts";
import { openPosterior } from "../../runtime/answer/posterior.ts";
import { exportPosterior } from "../../training/export/graphs.ts";
import { buildNetwork } from "../../training/fit/network.ts";
import { directPosterior } from "../../training/fit/posterior.ts";
import { fitPreprocessing } from "../../training/fit/preprocess/preprocess.ts";
import { defineProblem, uniform, vector } from "../../training/index.ts";
import { simulate } from "../../training/simulate/simulate.ts";
import { engine, normals } from "./graphs.ts";
import { expectAllNear } from "./statistics.ts";

const generator = createGenerator(1);
export const toBlock = (tensor) => ({ data: tensor.dataSync(), dims: tensor.shape });
export const networkOf = (estimator, d, { choices = [], collections = [] } = {}) =>
  buildNetwork({
    estimator,
    architecture: { width: 8, blocks: 1, outputGain: 1, rawGain: 0.5, capacity: "normal" },
    parameters: { continuous: d, choices },
    collections,
    features: 2 + d,
    seed: 1,
  });

/** A network whose weights are all disturbed, so that no part of it is the identity, with its exported graphs. */
export async function buildExported(estimator, d) {
  const problem = defineProblem({
    name: "conformance",
    parameters: { theta: vector(d, uniform(-1, 2)) },
    observation: { x: vector(2) },
    simulate: ({ theta }, random) => ({ x: [random.normal(theta[0], 1), random.normal(theta[d - 1], 2)] }),
  });
  const schema = buildSchema(problem);
  const preprocessing = await fitPreprocessing(
    engine,
    schema,
    await simulate(problem, { count: 500, seed: 1, purpose: "fit" }),
  );
  const network = networkOf(estimator, d);
  const spread = d > 10 ? 0.01 : 0.03;
  const values = network.weights.declarations.map(({ initial, mask }) =>
    initial.map((w, i) => w + spread * generator.normal() * (mask?.[i] ?? 1)),
  );
  const graphs = exportPosterior(
    schema,
    preprocessing.observation,
    directPosterior(preprocessing, { network, values }),
  );
  return { network, values, preprocessing, graphs, posterior: await openPosterior(engine, graphs) };
}

/** The graphs equal the eager network for any number of observations and draws, and no input takes a draw past a bound. */
export async function expectFaithfulExport({ network, values, preprocessing, posterior }, d) {
  const { head } = network;
  for (const [n, draws] of [
    [1, 1],
    [2, 5],
  ]) {
    const [x, noise] = [normals(generator, [n, 2]), normals(generator, [n, head.noise, draws])];
    const context = await posterior.encode({ observation: toBlock(x) });
    const served = await posterior.sample(context, toBlock(noise));
    const logProb = await posterior.logProb?.(context, { data: served, dims: [n, d, draws] });
    tf.tidy(() =>
      network.weights.frozen(values, () => {
        const { features, guess } = preprocessing.observe(x.transpose());
        const encoded = network.encode(features, []);
        const eager = preprocessing.parameters.inverse(head.sample(encoded, noise.transpose([1, 0, 2])), guess);
        expectAllNear(served, eager.transpose([1, 0, 2]).dataSync(), 2e-4, "draws");
        if (!logProb) return;
        const theta = tf.tensor(served, [n, d, draws]).transpose([1, 0, 2]);
        const density = preprocessing.parameters.logProb(theta, guess, (value) => head.logProb(value, encoded));
        expectAllNear(logProb, density.dataSync(), 2e-4, "density");
      }),
    );
  }
  const far = await posterior.encode({ observation: toBlock(tf.tensor([[3e38, -3e38]])) });
  const wild = await posterior.sample(far, toBlock(normals(generator, [1, head.noise, 50]).mul(3)));
  expect(wild.every((value) => value > -1 && value < 2)).toBe(true);
}
