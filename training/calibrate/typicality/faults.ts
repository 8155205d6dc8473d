/** Trains the part of the typicality check that knows common faults, on simulations and spoiled copies of them. */

import * as tf from "@tensorflow/tfjs";
import { createRows, pickRows, type Rows, range } from "../../../numerics/rows.ts";
import { randomFrom } from "../../../problem/random.ts";
import { FAULTS } from "../../fields/faults.ts";
import type { Channel } from "../../fields/kind.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { padAxis, perFeature } from "../../tensors/ops.ts";
import type { Scaled } from "../../tensors/scaling.ts";
import { addFaults } from "./corrupt.ts";
import { fitFaultClassifier } from "./fault-classifier.ts";
import { fitPredictor } from "./residuals.ts";
import type { TypicalityCheck, TypicalityOptions } from "./types.ts";

export interface Sound {
  /** Stored observations, and their digests and scaled gists. */
  readonly x: Rows;
  readonly statisticRows: Rows;
  readonly momentRows: Rows;
  readonly channels: readonly Channel[];
  computeSurprisal(all: Scaled): tf.Tensor;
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

export async function fitFaultCheck(
  { engine, preprocessing: { observation }, estimateMoments, seed, reporter }: TypicalityOptions,
  { x, statisticRows, momentRows, channels, computeSurprisal }: Sound,
): Promise<TypicalityCheck["examine"]> {
  const { scale } = observation;
  const p = statisticRows.width;
  const predict = await fitPredictor(engine, scale, statisticRows, momentRows, seed, reporter);
  // Where the simulator never gives an exact 0 or an exact repeat, one is most likely a rounded reading, and no clue.
  const occursIn = (holds: (at: number, column: number) => boolean): number[] =>
    range(p).map((j) => Number(range(Math.min(statisticRows.count, 5000)).some((i) => holds(i * p + j, j))));
  const hasZeros = occursIn((at) => statisticRows.data[at] === 0);
  const hasRepeats = occursIn((at, j) => statisticRows.data[at] === (j > 0 ? statisticRows.data[at - 1] : 0));

  function inspect(statistics: tf.Tensor, moments: tf.Tensor): Record<"surprisal" | "residual" | "clues", tf.Tensor> {
    const all = scale(statistics);
    const { mean, logPrecision } = predict(moments);
    const known = (values: tf.Tensor): tf.Tensor => (all.present ? values.mul(all.present) : values);
    const residual = known(all.scaled.sub(mean).mul(logPrecision.exp()));
    const surprisal = computeSurprisal(all);
    const isSame = (a: tf.Tensor, b: tf.Tensor | number): tf.Tensor => tf.cast(a.equal(b), "float32");
    const before = padAxis(statistics, 0, 1, 0).slice([0], [p]);
    const clues = [
      all.held,
      tamed(residual),
      tamed(surprisal),
      known(logPrecision),
      isSame(statistics, 0).mul(perFeature(hasZeros)),
      isSame(statistics, before).mul(perFeature(hasRepeats)),
    ];
    return { surprisal, residual, clues: tf.concat(clues) };
  }

  const spoiled = pickRows(x, range(x.count));
  const predicted = await mapRows(engine, [momentRows], (moments) => scale.inverse(predict(moments).mean));
  const kinds = addFaults(spoiled, predicted, channels, randomFrom(openStream(seed, "faults")));
  const both = (sound: Rows, other: Rows): Rows => interleaved(sound, other, kinds);
  const exampleMoments = both(momentRows, await estimateMoments(spoiled));
  const exampleStatistics = both(statisticRows, await observation.computeStatistics(spoiled));
  const examples = {
    clues: await mapRows(
      engine,
      [exampleStatistics, exampleMoments],
      (statistics, moments) => inspect(statistics, moments).clues,
    ),
    momentRows: exampleMoments,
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
  return (statistics, moments) => {
    const { surprisal, residual, clues } = inspect(statistics, moments);
    return { surprisal, residual, fault: classify(clues, moments) };
  };
}
