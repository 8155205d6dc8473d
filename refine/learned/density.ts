/** Fits an autoregressive flow to pairs of points. It serves both as a learned likelihood and as a proposal. */

import * as tf from "@tensorflow/tfjs";
import { type Generator, permutation } from "../../numerics/generator.ts";
import { type Point, rowsToPoints, toRows } from "../../numerics/points.ts";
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
   * How many of the first pairs span the whole range; default: all. The asinh transforms are fitted to those. Later
   * rounds crowd one spot, and a transform that suited them would bend a linear relation and give heavy tails.
   */
  readonly broad?: number;
  /** The label of its progress. */
  readonly stage: string;
  readonly reporter: Reporter;
}

/** A small network, since it is fitted again in every round. */
const ARCHITECTURE = { width: 32, blocks: 3, outputGain: 0.3, rawGain: 1, capacity: "normal" } as const;
const SCHEDULE = { batch: 192, rate: 0.008 };
/** Past this many pairs, weight decay falls in proportion, since there is less risk of overfitting. */
const FULL_DECAY_PAIRS = 1000;
/** The sd of noise that is added to standardised values, since a density of counts or of a constant has no maximum. */
export const JITTER = 1e-4;

export async function fitDensity(values: readonly Point[], given: Point[], options: DensityOptions): Promise<Density> {
  const { engine, steps, seed, stage, reporter, broad = values.length } = options;
  const [targets, conditions] = [toRows(values), toRows(given)];
  const scale = fitScaling(sliceRows(conditions, 0, broad));
  const noise = openStream(seed, "dequantisation");
  for (let i = 0; i < targets.data.length; i++) targets.data[i] += JITTER * noise.normal();
  const scaled = await mapRows(engine, [conditions], (x) => scale(x).clipped);
  const parameters = await fitParameterMap(engine, Array(targets.width).fill(ANYWHERE), targets, scaled, broad);
  const appendGuess = (x: tf.Tensor): tf.Tensor => tf.concat([x, parameters.guess(x)]);
  const features = scaled.width + targets.width;
  const blueprint = { estimator: autoregressive, architecture: ARCHITECTURE, collections: [] };
  const network = buildNetwork({ ...blueprint, parameters, features, seed });
  // Shuffled, because the last rows validate, and would otherwise all be from the last round.
  const order = permutation(values.length, openStream(seed, "split"));
  const tables = [
    await parameters.targets(targets, scaled, parameters.guess),
    await mapRows(engine, [scaled], appendGuess),
  ];
  const fitted = await minimise({
    engine,
    objective: network,
    ...holdOut(tables.map((table) => pickRows(table, order))),
    schedule: { ...SCHEDULE, steps, decay: Math.min(1, FULL_DECAY_PAIRS / values.length) },
    seed,
    onStep: (step) => reporter.progress?.(stage, step, steps),
  });
  const { head, weights } = network;
  const traceGraph = (width: number, build: (input: tf.Tensor, context: Context) => tf.Tensor): Uint8Array =>
    trace({ input: [OBSERVATIONS, width], given: [OBSERVATIONS, conditions.width] }, (inputs) =>
      weights.frozen(fitted.values, () => {
        const context = network.encode(appendGuess(scale(inputs.given.transpose()).clipped), []);
        return { out: build(inputs.input.transpose().expandDims(2), context) };
      }),
    );
  const density = await engine.open(
    traceGraph(targets.width, (x, context) =>
      parameters.logProb(x, context.guess, (value) => head.logProb?.(value, context) as tf.Tensor),
    ),
  );
  const pack = (points: readonly Point[]): Block => toBlock(toRows(points));
  return {
    logProb: async (at, on) => (await density.run({ input: pack(at), given: pack(on) })).out.data,
    async sample(on, generator) {
      const sampler = await engine.open(
        traceGraph(head.noise, (noise, context) =>
          parameters.inverse(head.sample(context, noise), context.guess).squeeze([2]).transpose(),
        ),
      );
      const input = { data: generator.normals(on.length * head.noise), dims: [on.length, head.noise] };
      const { out } = await sampler.run({ input, given: pack(on) }).finally(() => sampler.release());
      return rowsToPoints(createRows(on.length, targets.width, out.data));
    },
    release: () => density.release(),
  };
}
