/**
 * The scored candidate: an estimator that models only what Fisher scoring leaves. It is trained on true simulations, so a
 * poor emulator costs sharpness and never calibration.
 */
import * as tf from "@tensorflow/tfjs";
import { type Emulator, type EmulatorOptions, fitEmulator, prepareEmulatorData } from "../emulator/fit.ts";
import type { Candidate } from "../fit/plan.ts";
import { assemblePosterior, type TensorPosterior } from "../fit/posterior.ts";
import { holdOut } from "../fit/run.ts";
import { type FitSettings, selectionOn, type Trained } from "../fit/select.ts";
import type { Standard } from "../preprocess/parameters.ts";
import { fitScaling } from "../preprocess/scaling.ts";
import { columnOf, createRows, type Pairs, pickRows, range } from "../rows.ts";
import { meanOf } from "../statistics.ts";
import { mapRows } from "../trace/map-rows.ts";
import { gainsOver, heldOutLogProbs, heldOutPairs } from "./compare.ts";
import { describeLaplace, frameOf, frameSize, laplaceResidual, plainLogProb } from "./frame.ts";
import { createLocator, evaluations, type Locator } from "./locate.ts";

export type ScoringOptions = EmulatorOptions & Omit<FitSettings, "warmStart">;

/** An emulator, and how Fisher scoring on it does before any estimator is fitted. */
export interface Trial {
  readonly emulator: Emulator;
  readonly locate: Locator;
  readonly steps: number;
  /** The Laplace approximation's log density at each held-out truth, less the first network's. */
  readonly gains: Float32Array;
  /** The first network's own. */
  readonly baseline: Float32Array;
  /** Multiplications for each observation, roughly. */
  readonly cost: number;
}

/** Real data start further from their fit than simulations do, so they get this many at least, and one more than those need. */
const LEAST_STEPS = 3;
const MOST_STEPS = 8;
/** Nats that a step must gain, since every answer pays for it. */
const STEP_PRICE = 0.1;

async function tryEmulator(
  options: ScoringOptions,
  standard: Standard,
  first: TensorPosterior,
  emulator: Emulator,
): Promise<Trial> {
  const { engine, preprocessing, pairs } = options;
  const locate = await createLocator(options, first, emulator, standard, pairs.theta);
  const parameters = preprocessing.parameters.around(laplaceResidual(pairs.theta.width));
  const held = heldOutPairs(pairs);
  const d = held.theta.width;
  const all = await mapRows(engine, [held.x], (x) => {
    const { iterates } = locate(preprocessing.observation.fromRows(x), MOST_STEPS);
    return tf
      .concat(
        iterates.flatMap(({ centre, root }) => [centre, root]),
        1,
      )
      .reshape([x.shape[1] as number, -1])
      .transpose();
  });
  // A row for each run and each number of steps.
  const each = createRows(all.count * (MOST_STEPS + 1), d * (d + 1), all.data);
  const truths = pickRows(
    held.theta,
    range(each.count).map((i) => Math.floor(i / (MOST_STEPS + 1))),
  );
  const flat = await mapRows(engine, [truths, each], (theta, laplace) => {
    const [centre, root] = tf.split(laplace.transpose().reshape([-1, d + 1, d]), [1, d], 1);
    return parameters.logProb(theta.expandDims(2), frameOf(centre, root), plainLogProb).transpose();
  });
  const logProbs = createRows(all.count, MOST_STEPS + 1, flat.data);
  const baseline = await heldOutLogProbs(options, first);
  const gains = range(logProbs.width).map((k) => gainsOver(columnOf(logProbs, k), baseline));
  const means = gains.map((each, k) => meanOf(each) - STEP_PRICE * k);
  const steps = Math.min(MOST_STEPS, Math.max(LEAST_STEPS, means.indexOf(Math.max(...means)) + 1));
  return { emulator, locate, steps, gains: gains[steps], baseline, cost: emulator.cost * evaluations(d, steps) };
}

/** Emulates the values as independent and, where their residuals say otherwise, each from those before it. */
export async function tryScoring(options: ScoringOptions, first: TensorPosterior): Promise<Trial> {
  const { standard } = options.preprocessing.parameters;
  if (!standard) throw new TypeError("Fisher scoring needs parameters that are all continuous.");
  const data = await prepareEmulatorData(options, standard);
  const tryOut = (emulator: Emulator): Promise<Trial> => tryEmulator(options, standard, first, emulator);
  const plain = await fitEmulator(options, data);
  const serial = plain.dependence.map((each) => each !== "none");
  if (!serial.includes(true)) return tryOut(plain);
  const following = await tryOut(await fitEmulator(options, data, serial));
  if (plain.dependence.includes("certain")) return following;
  const independent = await tryOut(plain);
  return meanOf(following.gains) > meanOf(independent.gains) ? following : independent;
}

export interface Scored {
  readonly posterior: TensorPosterior;
  readonly trained: Trained;
}

export async function fitScored(
  options: ScoringOptions,
  { locate, steps }: Trial,
  pairs: Pairs,
  candidate: Candidate,
): Promise<Scored> {
  const { engine, preprocessing, reporter } = options;
  const d = pairs.theta.width;
  const size = frameSize(d);
  const parameters = preprocessing.parameters.around(laplaceResidual(d));
  const describe = (observed: readonly tf.Tensor[]): ReturnType<typeof describeLaplace> => {
    const { start, iterates } = locate(observed, steps);
    return describeLaplace(iterates[steps], start);
  };
  const located = await mapRows(
    engine,
    [pairs.x],
    (x) => tf.concat(Object.values(describe(preprocessing.observation.fromRows(x)))),
    (done) => reporter.progress?.("Fisher scoring the simulations", done, pairs.x.count),
  );
  const scale = fitScaling(await mapRows(engine, [located], (all) => all.slice([size])), []);
  const shown = (frame: tf.Tensor, features: tf.Tensor): tf.Tensor =>
    tf.concat([scale(features).held, frame.slice([0], [d])]);
  const tables = [
    await parameters.targets(pairs.theta, located, (all) => all.slice([0], [size])),
    await mapRows(engine, [located], (all) => shown(all.slice([0], [size]), all.slice([size]))),
  ];
  const settings = { ...options, warmStart: undefined };
  const trained = await selectionOn(holdOut(tables), { parameters, collections: [] }, settings, " after scoring").fit(
    candidate,
  );
  const posterior = assemblePosterior(
    trained,
    parameters,
    (observed) => {
      const { frame, features } = describe(observed);
      return { features: shown(frame, features), records: [], guess: frame };
    },
    size,
  );
  return { posterior, trained };
}
