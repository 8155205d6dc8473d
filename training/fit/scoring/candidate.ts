/**
 * The scored candidate: an estimator that models only what Fisher scoring leaves. It is trained on true simulations, so a
 * poor emulator costs sharpness and never calibration.
 */
import * as tf from "@tensorflow/tfjs";
import { createRows, joinRows, type Pairs, type Rows, sliceRows } from "../../../numerics/rows.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import type { Candidate } from "../candidates.ts";
import type { EmulatorOptions } from "../emulator/fit.ts";
import { holdOut } from "../optimise/minimise.ts";
import { assemblePosterior, type TensorPosterior } from "../posterior.ts";
import { type FitSettings, selectionOn, type Trained } from "../select.ts";
import { describeLaplace, frameSize, laplaceResidual } from "./frame.ts";
import { RUNS_PER_CALL } from "./laplace.ts";
import type { Trial } from "./trial.ts";

export type ScoringOptions = EmulatorOptions & Omit<FitSettings, "warmStart">;

/** The flag of a run that the emulator was fitted on. It is large, so that its effect is learned soon. */
const SEEN = 3;
/** How many times more each of the other runs is shown, since they are few and only they are like an answer. */
const REPEATS = 2;

export interface Scored {
  readonly posterior: TensorPosterior;
  readonly trained: Trained;
}

export async function fitScored(
  options: ScoringOptions,
  { approximate, steps, unseen }: Trial,
  pairs: Pairs,
  candidate: Candidate,
): Promise<Scored> {
  const { engine, preprocessing, reporter } = options;
  const d = pairs.theta.width;
  const size = frameSize(d);
  const parameters = preprocessing.parameters.around(laplaceResidual(d));
  const describe = (observed: readonly tf.Tensor[]): ReturnType<typeof describeLaplace> => {
    const { start, iterates } = approximate(observed, steps);
    return describeLaplace(iterates[steps], start);
  };
  const located = await mapRows(
    engine,
    [pairs.x],
    (x) => tf.concat(Object.values(describe(preprocessing.observation.fromRows(x)))),
    {
      most: RUNS_PER_CALL,
      onProgress: (done) => reporter.progress?.("Fisher scoring the simulations", done, pairs.x.count),
    },
  );
  const scale = fitScaling(await mapRows(engine, [located], (all) => all.slice([size])));
  const shown = (frame: tf.Tensor, features: tf.Tensor, isSeen: tf.Tensor): tf.Tensor =>
    tf.concat([isSeen, scale(features).held, frame.slice([0], [d])]);
  // An emulator fits its own runs better than any others. So the estimator is told which those are, and an answer is none.
  const seen = Math.max(0, pairs.x.count - unseen);
  const flags = createRows(pairs.x.count, 1, new Float32Array(pairs.x.count).fill(SEEN, 0, seen));
  const { training, validation } = holdOut([
    await parameters.targets(pairs.theta, located, (all) => all.slice([0], [size])),
    await mapRows(engine, [located, flags], (all, isSeen) => shown(all.slice([0], [size]), all.slice([size]), isSeen)),
  ]);
  const data = {
    training: training.map((rows) =>
      joinRows([rows, ...Array<Rows>(REPEATS).fill(sliceRows(rows, Math.min(seen, rows.count)))]),
    ),
    validation,
  };
  const settings = { ...options, warmStart: undefined };
  const trained = await selectionOn(data, { parameters, collections: [] }, settings, " after scoring").fit(candidate);
  const posterior = assemblePosterior(
    trained,
    parameters,
    (observed) => {
      const { frame, features } = describe(observed);
      return { features: shown(frame, features, frame.slice([0], [1]).zerosLike()), records: [], guess: frame };
    },
    size,
  );
  return { posterior, trained };
}
