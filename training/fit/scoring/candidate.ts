/**
 * The scored candidate: an estimator that models only what Fisher scoring leaves. It is trained on true simulations, so a
 * poor emulator costs sharpness and never calibration.
 */
import * as tf from "@tensorflow/tfjs";
import { createRows, getColumn, joinRows, type Pairs, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import { hasGiven } from "../../../problem/given.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { perFeature } from "../../tensors/ops.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import type { Candidate } from "../candidates.ts";
import type { EmulatorOptions } from "../emulator/fit.ts";
import { holdOut } from "../optimise/minimise.ts";
import { assemblePosterior, type Inputs, type TensorPosterior } from "../posterior.ts";
import { createSelection, type FitSettings, type Trained } from "../select.ts";
import { describeLaplace, frameSize, laplaceResidual } from "./frame.ts";
import { RUNS_PER_CALL } from "./laplace.ts";
import type { Trial } from "./trial.ts";

export type ScoringOptions = EmulatorOptions & Omit<FitSettings, "warmStart">;

/** The flag of a run that the emulator was fitted on. It is large, so that its effect is learned soon. */
const SEEN = 3;
/** How many times more each of the other runs is trained on, since they are few and only they are like real data. */
const REPEATS = 2;

/** Features are logarithms and sds, in which a change of less than this matters little to the posterior's shape. */
const NOTABLE_SPREAD = 0.5;

/**
 * A feature that barely varies over the simulated designs is kept small. Scaled up like the others, the estimator would
 * learn its noise, and go astray on a design where it differs.
 */
const chooseDamping = (features: Rows): number[] =>
  range(features.width).map((j) => Math.min(1, computeMoments(getColumn(features, j)).sd / NOTABLE_SPREAD));

export interface Scored {
  readonly posterior: TensorPosterior;
  readonly trained: Trained;
}

export async function fitScored(
  options: ScoringOptions,
  { approximate, steps, unseen, emulator }: Trial,
  pairs: Pairs,
  candidate: Candidate,
): Promise<Scored> {
  const { engine, preprocessing, reporter } = options;
  const d = preprocessing.parameters.continuous;
  const size = frameSize(d);
  const parameters = preprocessing.parameters.withResidual(laplaceResidual(d));
  const describe = (observed: readonly tf.Tensor[]): ReturnType<typeof describeLaplace> => {
    const { start, iterates } = approximate(observed, steps);
    return describeLaplace(iterates[steps], start);
  };
  const describeRows = (x: tf.Tensor): tf.Tensor =>
    tf.concat(Object.values(describe(preprocessing.observation.fromRows(x))));
  const onProgress = (done: number): void => reporter.progress?.("Fisher scoring the simulations", done, pairs.x.count);
  const fits = await mapRows(engine, [pairs.x], describeRows, { most: RUNS_PER_CALL, onProgress });
  const featureRows = await mapRows(engine, [fits], (all) => all.slice([size]));
  const scale = fitScaling(featureRows);
  const damping = hasGiven(preprocessing.layout.fields) ? chooseDamping(featureRows) : undefined;
  const damp = (scaled: tf.Tensor): tf.Tensor => (damping ? scaled.mul(perFeature(damping)) : scaled);
  const toInput = (frame: tf.Tensor, features: tf.Tensor, isSeen: tf.Tensor): tf.Tensor =>
    tf.concat([isSeen, damp(scale(features).clipped), frame.slice([0], [d])]);
  // An emulator fits its own runs better than any others, so they are flagged. A real observation never is.
  // One that learned its records without their noise has nothing to overfit, and the estimator would overfit the few others.
  const isExact = emulator.recorded > 0 && emulator.models.every(({ segment }) => segment.isRecordwise);
  const seen = isExact ? 0 : Math.max(0, pairs.x.count - unseen);
  const flags = createRows(pairs.x.count, 1, new Float32Array(pairs.x.count).fill(SEEN, 0, seen));
  const { training, validation } = holdOut([
    await parameters.targets(pairs.theta, fits, (all) => all.slice([0], [size])),
    await mapRows(engine, [fits, flags], (all, isSeen) => toInput(all.slice([0], [size]), all.slice([size]), isSeen)),
  ]);
  const repeatUnseen = (rows: Rows): Rows =>
    joinRows([rows, ...Array<Rows>(REPEATS).fill(sliceRows(rows, Math.min(seen, rows.count)))]);
  const data = { training: isExact ? training : training.map(repeatUnseen), validation };
  const settings = { ...options, warmStart: undefined };
  const selection = createSelection(data, { parameters, collections: [] }, settings, " after scoring");
  const trained = await selection.fit(candidate);
  const computeInputs: Inputs = (observed) => {
    const { frame, features } = describe(observed);
    return { features: toInput(frame, features, frame.slice([0], [1]).zerosLike()), records: [], guess: frame };
  };
  return { posterior: assemblePosterior(trained, parameters, computeInputs, size), trained };
}
