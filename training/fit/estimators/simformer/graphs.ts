/** One transformer, exported twice: as the posterior that is calibrated, and as the graph that takes any query. */
import * as tf from "@tensorflow/tfjs";
import type { Schema } from "../../../../problem/schema.ts";
import { countValues } from "../../../../problem/variables.ts";
import { FILES } from "../../../../runtime/bundle/names.ts";
import { withDerived } from "../../../problem/derived.ts";
import { DRAWS, OBSERVATIONS } from "../../../tensors/tracer/axes.ts";
import { trace } from "../../../tensors/tracer/trace.ts";
import type { Marginals } from "../../preprocess/marginals.ts";
import { SAMPLER, sampleTokens } from "./conditional.ts";
import type { Denoiser } from "./transformer.ts";

/** Stands in for infinity on the standard scale. */
const FAR = 1e6;

/** `frozen` runs its argument with the fitted weights in place. */
export function exportSimformer(
  schema: Schema,
  marginals: Marginals,
  denoise: Denoiser,
  frozen: <T>(build: () => T) => T,
): Record<string, Uint8Array> {
  const [d, p] = [countValues(schema.parameters), countValues(schema.observation)];
  const tokens = d + p;
  /** Raw values to the standard scale, with `absent` in place of each NaN. */
  const standardise = (raw: tf.Tensor, absent: number): tf.Tensor =>
    tf.where(raw.equal(raw), marginals.forward(tf.where(raw.equal(raw), raw, 0)).clipByValue(-FAR, FAR), absent);
  const flagKnown = (raw: tf.Tensor): tf.Tensor => tf.cast(raw.equal(raw), "float32");

  const encoder = trace({ observation: [OBSERVATIONS, p] }, ({ observation }) => {
    const unknown = tf.broadcastTo(tf.scalar(Number.NaN), [d, OBSERVATIONS]);
    const raw = tf.concat([unknown, observation.transpose()]);
    return { context: tf.concat([standardise(raw, 0), flagKnown(raw)]).transpose() };
  });
  const sampler = trace({ context: [OBSERVATIONS, 2 * tokens], noise: [OBSERVATIONS, tokens, DRAWS] }, (inputs) => {
    const noise = inputs.noise.transpose([1, 0, 2]);
    const parts = tf.split(inputs.context.transpose().expandDims(2), 2);
    const [values, known] = parts.map((part) => part.add(noise.zerosLike()).reshape([tokens, -1]));
    const standard = frozen(() => sampleTokens(denoise, { values, known, noise: noise.reshape([tokens, -1]) }));
    const draws = withDerived(schema, marginals.inverse(standard).slice([0], [d]));
    return { draws: draws.reshape([-1, OBSERVATIONS, DRAWS]).transpose([1, 0, 2]) };
  });
  const column = [tokens, 1];
  const perStep = [SAMPLER.passes, tokens, tokens];
  const shapes = { values: column, low: column, high: column, covariances: perStep, noise: [tokens, DRAWS] };
  const query = trace(shapes, ({ values, low, high, covariances, noise }) => {
    const spread = (x: tf.Tensor): tf.Tensor => x.add(noise.zerosLike());
    const given = { values: spread(standardise(values, 0)), known: spread(flagKnown(values)), noise };
    const guide = { low: standardise(low, -FAR), high: standardise(high, FAR), covariances: tf.unstack(covariances) };
    const standard = frozen(() => sampleTokens(denoise, given, guide));
    // Rounding on the way back from the standard scale must not move a fixed value, or cross an end.
    const raw = marginals.inverse(standard);
    const inside = tf.where(raw.less(low), low, tf.where(raw.greater(high), high, raw));
    const [theta, x] = tf.split(tf.where(values.equal(values), values, inside), [d, p]);
    return {
      draws: tf.concat([withDerived(schema, theta), x]),
      standard,
      angles: tf.tensor(SAMPLER.angles.slice(0, -1)).add(covariances.slice([0, 0, 0], [-1, 1, 1]).squeeze().mul(0)),
    };
  });
  return { [FILES.encoder]: encoder, [FILES.sampler]: sampler, [FILES.query]: query };
}
