/** A conditional density from pairs of points, by the default estimator. It is both a learned likelihood and a proposal. */

import * as tf from "@tensorflow/tfjs";
import { type Generator, permutation } from "../../numerics/generator.ts";
import { type Point, pointsIn, toRows } from "../../numerics/points.ts";
import { type Block, createRows, pickRows, sliceRows, toBlock } from "../../numerics/rows.ts";
import { ANYWHERE } from "../../problem/priors/prior.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { autoregressive } from "../../training/fit/estimators/autoregressive.ts";
import type { Context } from "../../training/fit/estimators/estimator.ts";
import { buildNetwork } from "../../training/fit/network.ts";
import { holdOut, minimise } from "../../training/fit/optimise/minimise.ts";
import { fitParameterMap } from "../../training/fit/preprocess/parameters.ts";
import type { Reporter } from "../../training/progress.ts";
import { openStream } from "../../training/streams.ts";
import { mapRows } from "../../training/tensors/map-rows.ts";
import { fitScaling } from "../../training/tensors/scaling.ts";
import { OBSERVATIONS } from "../../training/tensors/tracer/axes.ts";
import { trace } from "../../training/tensors/tracer/trace.ts";

export interface Density {
  logProb(values: readonly Point[], given: readonly Point[]): Promise<Float32Array>;
  sample(given: readonly Point[], generator: Generator): Promise<Point[]>;
  release(): Promise<void>;
}

export interface DensityOptions {
  readonly engine: Engine;
  readonly steps: number;
  readonly seed: number;
  /**
   * How many of the first pairs span the whole range; default: all. Scales are chosen on those. Later rounds crowd one
   * spot, and a warp that suited the crowd would bend a straight relation and leave the likelihood with heavy tails.
   */
  readonly broad?: number;
  /** What progress is shown as. */
  readonly stage: string;
  readonly reporter: Reporter;
}

const ARCHITECTURE = { width: 32, blocks: 3, outputGain: 0.3, rawGain: 1, capacity: "normal" } as const;

export async function fitDensity(
  values: readonly Point[],
  given: readonly Point[],
  options: DensityOptions,
): Promise<Density> {
  const { engine, steps, seed, stage, reporter, broad = values.length } = options;
  const [targets, conditions] = [toRows(values), toRows(given)];
  const scale = fitScaling(sliceRows(conditions, 0, broad));
  // A floor of noise, since a density of counts or of a constant would grow without limit.
  const noise = openStream(seed, "dequantisation");
  for (let i = 0; i < targets.data.length; i++) targets.data[i] += 1e-4 * noise.normal();
  const shown = await mapRows(engine, [conditions], (x) => scale(x).held);
  const parameters = await fitParameterMap(engine, Array(targets.width).fill(ANYWHERE), targets, shown, broad);
  const featuresOf = (x: tf.Tensor): tf.Tensor => tf.concat([x, parameters.guess(x)]);
  const features = shown.width + targets.width;
  const network = buildNetwork({
    estimator: autoregressive,
    architecture: ARCHITECTURE,
    parameters,
    features,
    collections: [],
    seed,
  });
  // Shuffled, because the last rows validate, and would otherwise all be from the last round.
  const order = permutation(values.length, openStream(seed, "split"));
  const tables = [
    await parameters.targets(targets, shown, parameters.guess),
    await mapRows(engine, [shown], featuresOf),
  ];
  const fitted = await minimise({
    engine,
    objective: network,
    ...holdOut(tables.map((table) => pickRows(table, order))),
    schedule: { steps, batch: 192, rate: 0.008, decay: Math.min(1, 1000 / values.length) },
    seed,
    onStep: (step) => reporter.progress?.(stage, step, steps),
  });
  const { head, weights } = network;
  const graphOf = (width: number, build: (input: tf.Tensor, context: Context) => tf.Tensor): Uint8Array =>
    trace({ input: [OBSERVATIONS, width], given: [OBSERVATIONS, conditions.width] }, (inputs) =>
      weights.frozen(fitted.values, () => {
        const context = network.encode(featuresOf(scale(inputs.given.transpose()).held), []);
        return { out: build(inputs.input.transpose().expandDims(2), context) };
      }),
    );
  const density = await engine.open(
    graphOf(targets.width, (x, context) =>
      parameters.logProb(x, context.guess, (value) => head.logProb?.(value, context) as tf.Tensor),
    ),
  );
  const blockFor = (points: readonly Point[]): Block => toBlock(toRows(points));
  return {
    logProb: async (at, on) => (await density.run({ input: blockFor(at), given: blockFor(on) })).out.data,
    async sample(on, generator) {
      const sampler = await engine.open(
        graphOf(head.noise, (noise, context) =>
          parameters.inverse(head.sample(context, noise), context.guess).squeeze([2]).transpose(),
        ),
      );
      const input = { data: generator.normals(on.length * head.noise), dims: [on.length, head.noise] };
      const { out } = await sampler.run({ input, given: blockFor(on) }).finally(() => sampler.release());
      return pointsIn(createRows(on.length, targets.width, out.data));
    },
    release: () => density.release(),
  };
}
