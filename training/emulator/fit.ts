/** Fits an emulator in rounds that each take several times the steps of the last, for as long as they gain. */
import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { type Effort, STEPS_BY_EFFORT } from "../fit/effort.ts";
import { holdOut, minimise } from "../fit/run.ts";
import type { Objective } from "../fit/step.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Standard } from "../preprocess/parameters.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitWarps, warp } from "../preprocess/warp.ts";
import type { Reporter } from "../progress.ts";
import { type Pairs, type Rows, sliceRows } from "../rows.ts";
import type { Checkpoints } from "../store/checkpoint.ts";
import { mapRows } from "../trace/map-rows.ts";
import { fitAutoregression, fitValues } from "./linear-stage.ts";
import { emulatorLoss } from "./loss.ts";
import { buildEmulator, type EmulatorNetwork, type Harmonics, type SegmentModel } from "./network.ts";
import { type NormalPrediction, type Prediction, standardise } from "./prediction.ts";
import {
  chooseHarmonics,
  type Dependence,
  findDependence,
  isMatched,
  type Match,
  matchDraws,
  matchedDraws,
} from "./residuals.ts";
import { fitSegments, type Segment } from "./segments.ts";
import { LAGS } from "./serial.ts";

export interface EmulatorOptions {
  readonly engine: Engine;
  readonly preprocessing: Preprocessing;
  readonly pairs: Pairs;
  readonly effort: Effort;
  readonly seed: number;
  readonly checkpoints?: Checkpoints | undefined;
  readonly reporter: Reporter;
}

export interface Emulator {
  readonly models: readonly SegmentModel[];
  /** The result takes standardised parameters [D, N, S]. */
  given(observed: Observed): (standard: tf.Tensor) => Prediction[];
  /** For each segment, whether its residuals depend on those before them. Where that is certain, fitting ends early. */
  readonly dependence: readonly Dependence[];
  /** How many values were matched with a recorded draw. */
  readonly recorded: number;
  /** Multiplications for one point, roughly. */
  readonly cost: number;
}

/** The simulations as an emulator sees them. */
export interface EmulatorData {
  readonly segments: readonly Segment[];
  /** Standardised parameters [D, M] to coordinates [2D, M]. */
  coordinatesOf(standard: tf.Tensor): tf.Tensor;
  readonly coordinates: Rows;
  readonly values: readonly Rows[];
}

/** Steps in each round, at 100,000 simulations. The first only finds out what the others need. */
const ROUNDS = [400, 1600, 12_000];
/** Nats per run. An emulator that a round improves by less than this is good enough for any use. */
const LEAST_GAIN = 0.25;
/** Nats per value that a curved scale must gain, so that a parameter keeps its own unless its tails are heavy. */
const LEAST_CURVE_GAIN = 0.3;
/** What one value costs beside the network's weights, in multiplications of a matrix product. */
const VALUE_COSTS = { independent: 60, serial: 500, set: 400 };
/** The same for a whole batch, so that a step takes about as long whatever the observation is. */
const BATCH_COST = 5e6;
/** Runs whose residuals are looked at. */
const INSPECTED = 3000;

export async function prepareEmulatorData(
  { engine, preprocessing, pairs }: EmulatorOptions,
  standard: Standard,
): Promise<EmulatorData> {
  const segments = await fitSegments(engine, preprocessing, pairs.x);
  const warps = fitWarps(pairs.theta, LEAST_CURVE_GAIN);
  const coordinatesOf = (points: tf.Tensor): tf.Tensor =>
    tf.concat([points, warp(warps, standard.inverse(points.expandDims(2)).squeeze([2])).value]);
  const coordinates = await mapRows(engine, [pairs.theta], (theta) =>
    coordinatesOf(standard.forward(theta.expandDims(2)).squeeze([2])),
  );
  const values: Rows[] = [];
  for (const { read } of segments)
    values.push(await mapRows(engine, [pairs.x], (rows) => read(preprocessing.observation.fromRows(rows))));
  return { segments, coordinatesOf, coordinates, values };
}

/** The tables are the coordinates, each segment's values, and then the draws of each segment that `hasDraws`. */
function objectiveOf({ weights, given }: EmulatorNetwork, hasDraws: readonly boolean[]): Objective {
  const lossWith =
    (usesDraws: boolean): Objective["loss"] =>
    (coordinates, ...rest) => {
      const tables = rest.map((table) => table.transpose());
      const draws = tables.splice(hasDraws.length);
      return given(tables)(coordinates)
        .map((prediction, i) => emulatorLoss(prediction, usesDraws && hasDraws[i] ? draws.shift() : undefined))
        .reduce((sum, each) => sum.add(each));
    };
  return { weights, loss: lossWith(true), score: lossWith(false) };
}

export async function fitEmulator(
  options: EmulatorOptions,
  data: EmulatorData,
  serial: readonly boolean[] = [],
): Promise<Emulator> {
  const { engine, pairs, effort, seed, checkpoints, reporter } = options;
  const { segments, coordinates, values } = data;
  const d = coordinates.width / 2;
  const { training: fitted } = holdOut([coordinates]);
  const terms = await mapRows(engine, fitted, (all) => tf.concat([all.slice([0], [1]).onesLike(), all.slice([d])]));
  const models = segments.map((segment, i): SegmentModel => {
    const isSerial = serial[i] === true;
    const fitStage = () =>
      isSerial ? fitAutoregression(terms, values[i], segment, LAGS) : fitValues(terms, values[i]);
    return { segment, isSerial, stage: segment.kind === "set" ? undefined : fitStage() };
  });
  const size = values.reduce((sum, { width }) => sum + width, 0);
  const work = models.reduce(
    (sum, { segment, isSerial }, i) =>
      sum + values[i].width * VALUE_COSTS[segment.kind === "set" ? "set" : isSerial ? "serial" : "independent"],
    0,
  );
  const batch = Math.max(32, Math.min(256, Math.floor(BATCH_COST / work)));
  const pace = STEPS_BY_EFFORT[effort] * Math.min(1, coordinates.count / 100_000) ** 0.3;
  const stage = serial.includes(true) ? "Emulating each value from those before it" : "Emulating the simulator";

  let network = buildEmulator({ parameters: d, models, harmonics: [] }, seed);
  let best = network.weights.declarations.map(({ initial }) => initial);
  let dependence: Dependence[] = [];
  const matches: Match[][] = segments.map(() => []);
  let loss = Infinity;
  for (const [round, usual] of ROUNDS.entries()) {
    const draws = matches.map((own) =>
      pairs.noise && own.some(isMatched) ? matchedDraws(pairs.noise, own) : undefined,
    );
    const { training, validation } = holdOut([coordinates, ...values, ...draws.filter((table) => table !== undefined)]);
    const schedule = {
      steps: Math.ceil(pace * usual),
      batch,
      rate: 0.004,
      decay: 0.01,
      orthogonal: true,
      isPatient: true,
    };
    const result = await minimise({
      engine,
      checkpoint: checkpoints?.named(`emulator-${serial.map(Number).join("")}-${round}`),
      objective: objectiveOf(network, draws.map(Boolean)),
      training,
      validation: validation.map((rows) => sliceRows(rows, 0, Math.ceil(2 ** 19 / size))),
      schedule,
      seed: seed + round,
      onStep: (step) => reporter.progress?.(`${stage}, round ${round + 1}`, step, schedule.steps),
    });
    const gain = loss - result.validationLoss;
    [best, loss] = [result.values, result.validationLoss];

    const residuals: (Rows | undefined)[] = [];
    const inspected = [coordinates, ...values].map((rows) => sliceRows(rows, 0, INSPECTED));
    for (const [i, { kind }] of segments.entries()) {
      const residualsOf = (points: tf.Tensor, ...tables: tf.Tensor[]): tf.Tensor =>
        network.weights.frozen(best, () => {
          const prediction = network.given(tables.map((table) => table.transpose()))(points)[i];
          return standardise(prediction as NormalPrediction)
            .squeeze([1])
            .transpose();
        });
      residuals.push(kind === "set" ? undefined : await mapRows(engine, inspected, residualsOf));
    }
    for (const [i, own] of residuals.entries())
      if (own && pairs.noise) matches[i] = await matchDraws(engine, own, pairs.noise);
    dependence = models.map(({ segment, isSerial }, i) => {
      const own = residuals[i];
      return own && segment.kind === "ordered" && !isSerial ? findDependence(own, segment, matches[i]) : "none";
    });
    if (gain < LEAST_GAIN || round === ROUNDS.length - 1 || (round > 0 && dependence.includes("certain"))) break;

    const [widest] = residuals.filter((own) => own !== undefined).sort((a, b) => b.width - a.width);
    const harmonics: Harmonics[] =
      round === 0 && widest
        ? await chooseHarmonics(engine, widest, await mapRows(engine, [inspected[0]], (all) => all.slice([d])))
        : [];
    if (harmonics.length > 0) [network, loss] = [buildEmulator({ parameters: d, models, harmonics }, seed), Infinity];
    else for (const [k, { initial }] of network.weights.declarations.entries()) initial.set(best[k]);
  }

  const frozen = <T>(use: () => T): T => network.weights.frozen(best, use);
  return {
    models,
    dependence,
    recorded: matches.flat().filter(isMatched).length,
    cost: network.weights.size + work,
    given(observed) {
      const predict = frozen(() => network.given(segments.map(({ read }) => read(observed).transpose())));
      return (standard) => frozen(() => predict(data.coordinatesOf(standard.reshape([d, -1]))));
    },
  };
}
