/** Trains the part of the typicality check that knows common faults, on simulations and spoiled copies of them. */
import * as tf from "@tensorflow/tfjs";
import { perFeature } from "../network/ops.ts";
import type { Scaled } from "../preprocess/scaling.ts";
import { randomFrom } from "../problem/random.ts";
import { createRows, pickRows, type Rows, range } from "../rows.ts";
import { streamOf } from "../streams.ts";
import { mapRows } from "../trace/map-rows.ts";
import { fitFaultClassifier } from "./fault-classifier.ts";
import { addFaults, type Channel, FAULTS } from "./faults.ts";
import { fitPredictor } from "./residuals.ts";
import type { TypicalityCheck, TypicalityOptions } from "./typicality.ts";

export interface Sound {
  /** Stored observations, and their digests and scaled gists. */
  readonly x: Rows;
  readonly digests: Rows;
  readonly gists: Rows;
  readonly channels: readonly Channel[];
  surpriseOf(all: Scaled): tf.Tensor;
}

/** Like a signed square root, so that a wild value cannot swamp a network. */
const tamed = (x: tf.Tensor): tf.Tensor => {
  const held = x.clipByValue(-100, 100);
  return held.mul(held.abs().add(2).rsqrt());
};

/** Sound and spoiled examples in turn. One that no fault changed is left out. */
function interleaved(sound: Rows, spoiled: Rows, kinds: readonly number[]): Rows {
  const { width } = sound;
  const out = createRows(sound.count + kinds.filter((kind) => kind >= 0).length, width);
  for (let i = 0, at = 0; i < sound.count; i++)
    for (const { data } of kinds[i] >= 0 ? [sound, spoiled] : [sound])
      out.data.set(data.subarray(i * width, (i + 1) * width), width * at++);
  return out;
}

export async function fitResemblance(
  { engine, preprocessing: { observation }, gistsOf, seed, reporter }: TypicalityOptions,
  { x, digests, gists, channels, surpriseOf }: Sound,
): Promise<TypicalityCheck["examine"]> {
  const { scale } = observation;
  const p = digests.width;
  const predict = await fitPredictor(engine, scale, digests, gists, seed, reporter);
  // Where the simulator never gives an exact 0 or an exact repeat, one is most likely a rounded reading, and no clue.
  const occursIn = (holds: (at: number, column: number) => boolean): number[] =>
    range(p).map((j) => Number(range(Math.min(digests.count, 5000)).some((i) => holds(i * p + j, j))));
  const hasZeros = occursIn((at) => digests.data[at] === 0);
  const hasRepeats = occursIn((at, j) => digests.data[at] === (j > 0 ? digests.data[at - 1] : 0));

  function inspect(digest: tf.Tensor, gist: tf.Tensor): Record<"surprise" | "residual" | "clues", tf.Tensor> {
    const all = scale(digest);
    const { mean, logPrecision } = predict(gist);
    const known = (values: tf.Tensor): tf.Tensor => (all.present ? values.mul(all.present) : values);
    const residual = known(all.scaled.sub(mean).mul(logPrecision.exp()));
    const surprise = surpriseOf(all);
    const isSame = (a: tf.Tensor, b: tf.Tensor | number): tf.Tensor => tf.cast(a.equal(b), "float32");
    const before = tf
      .pad(digest, [
        [1, 0],
        [0, 0],
      ])
      .slice([0], [p]);
    const clues = [
      all.held,
      tamed(residual),
      tamed(surprise),
      known(logPrecision),
      isSame(digest, 0).mul(perFeature(hasZeros)),
      isSame(digest, before).mul(perFeature(hasRepeats)),
    ];
    return { surprise, residual, clues: tf.concat(clues) };
  }

  const spoiled = pickRows(x, range(x.count));
  const predicted = await mapRows(engine, [gists], (gist) => scale.inverse(predict(gist).mean));
  const kinds = addFaults(spoiled, predicted, channels, randomFrom(streamOf(seed, "faults")));
  const both = (sound: Rows, other: Rows): Rows => interleaved(sound, other, kinds);
  const exampleGists = both(gists, await gistsOf(spoiled));
  const exampleDigests = both(digests, await observation.digestRows(spoiled));
  const examples = {
    clues: await mapRows(engine, [exampleDigests, exampleGists], (digest, gist) => inspect(digest, gist).clues),
    gists: exampleGists,
    labels: both(
      createRows(x.count, 1),
      createRows(
        x.count,
        1,
        Float32Array.from(kinds, (kind) => kind + 1),
      ),
    ),
    kinds: Object.keys(FAULTS).length,
  };
  const classify = await fitFaultClassifier(engine, examples, seed, reporter);
  return (digest, gist) => {
    const { surprise, residual, clues } = inspect(digest, gist);
    return { surprise, residual, fault: classify(clues, gist) };
  };
}
