/**
 * Simformer (Gloeckler, Deistler, Weilbach, Wood and Macke 2024): one diffusion over parameters and data together. With
 * M marking the known tokens, which stay clean, it minimises
 *
 *     E ‖(1 − M) ⊙ (v − v̂((1 − M) ⊙ u_φ + M ⊙ u, M, φ))‖²,   u_φ = cos φ · u + sin φ · ε,   v = cos φ · ε − sin φ · u
 *
 * The paper predicts the score under exploding noise and takes 50 steps or more. The velocity needs a third as many.
 */

import * as tf from "@tensorflow/tfjs";
import { getColumn, range } from "../../../../numerics/rows.ts";
import { InputError } from "../../../../problem/errors.ts";
import { listCollections } from "../../../../problem/observation.ts";
import { isJoint } from "../../../../problem/priors/blocks.ts";
import { inferIntegerSupport } from "../../../../problem/priors/joint.ts";
import { ANYWHERE, type Support } from "../../../../problem/priors/prior.ts";
import { listSupports, type Schema } from "../../../../problem/schema.ts";
import { countValues, flatNames } from "../../../../problem/variables.ts";
import { openStream } from "../../../streams.ts";
import { mapRows } from "../../../tensors/map-rows.ts";
import { normalCdf, perFeature } from "../../../tensors/ops.ts";
import { Weights } from "../../../tensors/weights.ts";
import { STEPS_BY_EFFORT, stepsByRows } from "../../effort.ts";
import { holdOut, minimise } from "../../optimise/minimise.ts";
import type { Objective } from "../../optimise/step.ts";
import { fitMarginals, type Marginals } from "../../preprocess/marginals.ts";
import { addNoise, drawAngle } from "../diffusion.ts";
import type { StandaloneEstimator } from "../standalone.ts";
import { SAMPLER } from "./conditional.ts";
import { exportSimformer } from "./graphs.ts";
import { buildAttentionMask, drawConditionMask } from "./masks.ts";
import { type Denoiser, transformer } from "./transformer.ts";

/** Attention's cost grows with the square of this. */
const MOST_TOKENS = 64;
/** Just under 1, so that a dequantised integer never lands on the edge of its cell. */
const CELL_WIDTH = 0.999;

function findRefusal(schema: Schema): string | undefined {
  const names = flatNames([...schema.parameters, ...schema.derived, ...schema.observation]);
  const tokens = countValues([...schema.parameters, ...schema.observation]);
  const twice = names.find((name, j) => names.indexOf(name) < j);
  if (listCollections(schema.observation).length > 0)
    return "takes no set, series or image. Summarise it in the simulator";
  if (tokens > MOST_TOKENS)
    return `takes ${MOST_TOKENS} parameters and observed values in all, but there are ${tokens}`;
  if (listSupports(schema).some(({ moving }) => moving)) return "cannot keep a bound that depends on another parameter";
  if (listSupports(schema).some(isJoint)) return "cannot keep shares summing to 1, or elements in order";
  return twice && `answers parameters and observed values together, so only one of them may be named "${twice}"`;
}

/** Predictions stay whole, and stay at or above 0, where every simulation does. */
function observedSupport(values: Float32Array): Support {
  const support = inferIntegerSupport(ANYWHERE, values);
  const [least, greatest] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  return least < 0 ? support : { ...support, low: 0, high: support.integer && greatest <= 1 ? 1 : Infinity };
}

/** It takes raw tokens [T, M]. A latent integer is dequantised, and a known one is exact. */
export function createDenoisingObjective(
  weights: Weights,
  denoise: Denoiser,
  { forward }: Pick<Marginals, "forward">,
  supports: readonly Support[],
  parameters: number,
): Objective {
  const tokens = supports.length;
  return {
    weights,
    noise: 3 * tokens + 2,
    loss(raw, noise) {
      const [epsilon, jitter, pick, masks] = tf.split(noise, [tokens, tokens, 1, tokens + 1]);
      const cells = perFeature(supports.map(({ integer }) => (integer ? CELL_WIDTH : 0)));
      const known = drawConditionMask(masks, parameters);
      const latent = tf.sub(1, known);
      const clean = forward(raw.add(normalCdf(jitter).sub(0.5).mul(cells).mul(latent)));
      const angle = drawAngle(pick);
      const [noised, target] = addNoise(clean, epsilon, angle);
      const input = noised.mul(latent).add(clean.mul(known));
      return denoise(input, known, angle).sub(target).square().mul(latent).sum(0);
    },
  };
}

export const simformer: StandaloneEstimator = {
  fillsGaps: true,
  isSlow: true,
  accept(schema) {
    const why = findRefusal(schema);
    if (why) throw new InputError("estimator", `The simformer ${why}.`);
  },
  async fit({ engine, compile, schema, pairs: { theta, x }, effort, seed, checkpoints, reporter }) {
    if (x.data.some(Number.isNaN))
      throw new InputError("estimator", "The simformer learns from whole simulations, but some of these have gaps.");
    const supports = [...listSupports(schema), ...range(x.width).map((j) => observedSupport(getColumn(x, j)))];
    const joint = await mapRows(engine, [theta, x], (...parts) => tf.concat(parts));
    const marginals = await fitMarginals(engine, supports, joint);
    const weights = new Weights(openStream(seed, "weights"));
    const denoise = transformer(weights, joint.width, buildAttentionMask(schema));
    const steps = Math.round(STEPS_BY_EFFORT[effort] * 8000 * stepsByRows(x.count));
    const { values, validationLoss, step } = await minimise({
      engine,
      compile,
      checkpoint: checkpoints?.named("simformer"),
      objective: createDenoisingObjective(weights, denoise, marginals, supports, theta.width),
      ...holdOut([joint]),
      schedule: { steps, batch: 192, rate: 0.008, decay: 0.02, orthogonal: true },
      seed,
      onStep: (done) => reporter.progress?.("Fitting simformer", done, steps),
    });
    const loss = validationLoss.toFixed(3);
    reporter.note?.(`Fitted simformer: validation loss ${loss}, best at step ${step} of ${steps}.`);
    return {
      graphs: exportSimformer(schema, marginals, denoise, (build) => weights.frozen(values, build)),
      name: "simformer",
      noise: joint.width,
      passes: SAMPLER.passes * joint.width,
      capabilities: { density: false, jointDraws: true, queries: true },
      provenance: { steps: step, weights: weights.size, validationLoss },
    };
  },
};
