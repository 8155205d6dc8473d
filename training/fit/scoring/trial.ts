/** Fits an emulator, and tries Fisher scoring on it for held-out runs. */
import * as tf from "@tensorflow/tfjs";
import { createRows, getColumn, type Pairs, pickRows, range, slicePairs } from "../../../numerics/rows.ts";
import { computeMean } from "../../../numerics/statistics.ts";
import { hasGiven } from "../../../problem/given.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { standardNormalLogProb } from "../../tensors/ops.ts";
import { prepareEmulatorData } from "../emulator/data.ts";
import { type Emulator, type EmulatorOptions, fitEmulator } from "../emulator/fit.ts";
import type { TensorPosterior } from "../posterior.ts";
import type { Standard } from "../preprocess/parameters.ts";
import { computeGains, heldOutLogProbs, heldOutPairs } from "./compare.ts";
import { laplaceResidual, packFrame } from "./frame.ts";
import { type Approximator, countEvaluations, createApproximator, RUNS_PER_CALL } from "./laplace.ts";

/** An emulator, and how Fisher scoring on it does before any estimator is fitted. */
export interface Trial {
  readonly emulator: Emulator;
  readonly approximate: Approximator;
  readonly steps: number;
  /** The Laplace approximation's log density at each held-out truth, less the first network's. */
  readonly gains: Float32Array;
  /** The first network's own. */
  readonly baseline: Float32Array;
  /** Multiplications for each observation, roughly. */
  readonly cost: number;
  /** How many of the last runs the emulator was not fitted on. */
  readonly unseen: number;
}

/** Real data start further from their fit than simulations do, so scoring takes one step more than those need. */
const LEAST_STEPS = 3;
/** On a design unlike the simulated ones, the first network starts further off still. */
const LEAST_GIVEN_STEPS = 6;
const MOST_STEPS = 8;
/** Nats that a step must gain, since every answer pays for it. */
const STEP_PRICE = 0.1;

/** The last runs are kept from the emulator altogether, and its own validation runs come just before them. */
const countHeldOut = ({ x }: Pairs): number => Math.min(10_000, Math.ceil(0.15 * x.count));

async function tryEmulator(
  options: EmulatorOptions,
  standard: Standard,
  first: TensorPosterior,
  emulator: Emulator,
): Promise<Trial> {
  const { engine, preprocessing, pairs } = options;
  const approximate = await createApproximator(options, first, emulator, standard, pairs.theta);
  const d = preprocessing.parameters.continuous;
  const parameters = preprocessing.parameters.withResidual(laplaceResidual(d));
  const heldOut = heldOutPairs(pairs);
  function listIterates(x: tf.Tensor): tf.Tensor {
    const { iterates } = approximate(preprocessing.observation.fromRows(x), MOST_STEPS);
    const parts = iterates.flatMap(({ centre, root }) => [centre, root]);
    const runs = x.shape[1] as number;
    return tf.concat(parts, 1).reshape([runs, -1]).transpose();
  }
  const all = await mapRows(engine, [heldOut.x], listIterates, { most: RUNS_PER_CALL });
  // A row for each run and each number of steps.
  const each = createRows(all.count * (MOST_STEPS + 1), d * (d + 1), all.data);
  const owners = range(each.count).map((i) => Math.floor(i / (MOST_STEPS + 1)));
  const truths = pickRows(heldOut.theta, owners);
  const flat = await mapRows(engine, [truths, each], (theta, laplace) => {
    const [centre, root] = tf.split(laplace.transpose().reshape([-1, d + 1, d]), [1, d], 1);
    return parameters.logProb(theta.expandDims(2), packFrame(centre, root), standardNormalLogProb).transpose();
  });
  const logProbs = createRows(all.count, MOST_STEPS + 1, flat.data);
  const baseline = await heldOutLogProbs(options, first);
  const gains = range(logProbs.width).map((k) => computeGains(getColumn(logProbs, k), baseline));
  const means = gains.map((each, k) => computeMean(each) - STEP_PRICE * k);
  const least = hasGiven(preprocessing.layout.fields) ? LEAST_GIVEN_STEPS : LEAST_STEPS;
  const steps = Math.min(MOST_STEPS, Math.max(least, means.indexOf(Math.max(...means)) + 1));
  const unseen = pairs.x.count - emulator.runs;
  const cost = emulator.cost * countEvaluations(d, steps);
  return { emulator, approximate, steps, unseen, gains: gains[steps], baseline, cost };
}

/** Emulates the values as independent and, where their residuals say otherwise, each from those before it. */
export async function tryScoring(options: EmulatorOptions, first: TensorPosterior): Promise<Trial> {
  const { standard } = options.preprocessing.parameters;
  if (!standard) throw new TypeError("Fisher scoring needs parameters that are all continuous.");
  const { engine, preprocessing, pairs } = options;
  const own = { ...options, pairs: slicePairs(pairs, 0, pairs.x.count - countHeldOut(pairs)) };
  const data = await prepareEmulatorData(engine, preprocessing, own.pairs, standard);
  const tryOut = (emulator: Emulator): Promise<Trial> => tryEmulator(options, standard, first, emulator);
  const plain = await fitEmulator(own, data);
  const serial = plain.dependence.map((each) => each !== "none");
  if (!serial.includes(true)) return tryOut(plain);
  const dependent = await tryOut(await fitEmulator(own, data, serial));
  if (plain.dependence.includes("certain")) return dependent;
  const independent = await tryOut(plain);
  return computeMean(dependent.gains) > computeMean(independent.gains) ? dependent : independent;
}
