/** Fits an emulator in rounds that each take several times the steps of the last, for as long as they gain. */

import * as tf from "@tensorflow/tfjs";
import { type Rows, sliceRows } from "../../../numerics/rows.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { sumTensors } from "../../tensors/ops.ts";
import { STEPS_BY_EFFORT } from "../effort.ts";
import type { FitInputs } from "../estimators/standalone.ts";
import { holdOut, minimise } from "../optimise/minimise.ts";
import type { Objective } from "../optimise/step.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { EmulatorData } from "./data.ts";
import { fitAutoregression, fitValues, type LinearStage } from "./linear-stage.ts";
import { emulatorLoss } from "./loss.ts";
import { buildEmulator, type EmulatorNetwork, type SegmentModel } from "./network.ts";
import { type NormalPrediction, type Prediction, standardise } from "./prediction.ts";
import {
  chooseHarmonics,
  type Dependence,
  findDependence,
  gatherMatchedDraws,
  isMatched,
  looksNormal,
  type Match,
  matchDraws,
} from "./residuals.ts";
import { LAGS } from "./serial.ts";

export type EmulatorOptions = Omit<FitInputs, "schema" | "compile">;

export interface Emulator {
  readonly models: readonly SegmentModel[];
  /** The result takes standardised parameters [D, N, S]. */
  given(observed: Observed): (standard: tf.Tensor) => Prediction[];
  /** For each segment, whether its residuals depend on those before them. Where that is certain, fitting ends early. */
  readonly dependence: readonly Dependence[];
  /** Its residuals pass for independent and standard normal. A set has no residuals, and so never does. */
  readonly isNormal: boolean;
  /** How many values were matched with a recorded draw. */
  readonly recorded: number;
  /** How many runs it was fitted on. They are the first. */
  readonly runs: number;
  /** Multiplications for one point, roughly. */
  readonly cost: number;
}

/** Steps in each round, at 100,000 simulations. The first only finds out what the others need. */
const ROUNDS = [400, 1600, 12_000];
/** `leastGain` is the nats per run that a round must gain for another to follow, which gains about a quarter as much. */
const USUAL = { width: 64, blocks: 3, decay: 0.01, length: 1, leastGain: 0.25 };
/** With few runs, a deep and narrow network generalises better. Its steps cost half as much, and it takes twice as many. */
const SLIM = { width: 32, blocks: 6, decay: 0.05, length: 2, leastGain: 1.5 };
const FEW_RUNS = 15_000;
/** What one value costs beside the network's weights, in multiplications of a matrix product. */
const VALUE_COSTS = { independent: 60, serial: 500, set: 400 };
/** The same for a whole batch, so that a step takes about as long whatever the observation is. */
const BATCH = { cost: 5e6, least: 32, most: 256 };
/** The most observed values in one validation, which bounds its time. */
const VALIDATED_VALUES = 2 ** 19;
/** Runs whose residuals are looked at. */
const INSPECTED = 3000;

/** One for each segment. */
type Flags = readonly boolean[];

/** The tables are the coordinates, each segment's values, and then the draws of each segment that `hasDraws`. */
function createObjective({ weights, given }: EmulatorNetwork, hasDraws: Flags): Objective {
  const createLoss =
    (usesDraws: boolean): Objective["loss"] =>
    (coordinates, ...rest) => {
      const tables = rest.map((table) => table.transpose());
      const draws = tables.splice(hasDraws.length);
      const losses = given(tables)(coordinates).map((prediction, i) =>
        emulatorLoss(prediction, usesDraws && hasDraws[i] ? draws.shift() : undefined),
      );
      return sumTensors(losses);
    };
  return { weights, loss: createLoss(true), score: createLoss(false) };
}

async function fitLinearStages(engine: Engine, data: EmulatorData, serial: Flags): Promise<SegmentModel[]> {
  const { segments, coordinates, values } = data;
  const terms = await mapRows(engine, holdOut([coordinates]).training, (all) =>
    tf.concat([all.slice([0], [1]).onesLike(), all.slice([coordinates.width / 2])]),
  );
  return segments.map((segment, i): SegmentModel => {
    const isSerial = serial[i] === true;
    const fitStage = (): LinearStage =>
      isSerial ? fitAutoregression(terms, values[i], segment, LAGS) : fitValues(terms, values[i]);
    return { segment, isSerial, stage: segment.kind === "set" ? undefined : fitStage() };
  });
}

/** Each segment's standardised residuals on the first runs. A set has none. */
async function computeResiduals(
  engine: Engine,
  { segments, coordinates, values }: EmulatorData,
  { weights, given }: EmulatorNetwork,
  fitted: readonly Float32Array[],
): Promise<(Rows | undefined)[]> {
  const inspected = [coordinates, ...values].map((rows) => sliceRows(rows, 0, INSPECTED));
  const residuals: (Rows | undefined)[] = [];
  for (const [i, { kind }] of segments.entries()) {
    const computeSegment = (points: tf.Tensor, ...tables: tf.Tensor[]): tf.Tensor => {
      const prediction = weights.frozen(fitted, () => given(tables.map((table) => table.transpose()))(points)[i]);
      const z = standardise(prediction as NormalPrediction);
      return z.squeeze([1]).transpose();
    };
    residuals.push(kind === "set" ? undefined : await mapRows(engine, inspected, computeSegment));
  }
  return residuals;
}

/** `serial` says which segments are emulated from their own past. */
export async function fitEmulator(options: EmulatorOptions, data: EmulatorData, serial: Flags = []): Promise<Emulator> {
  const { engine, pairs, effort, seed, checkpoints, reporter } = options;
  const { noise } = pairs;
  const { segments, coordinates, values } = data;
  const d = coordinates.width / 2;
  const models = await fitLinearStages(engine, data, serial);
  const kinds = segments.map(({ kind }, i) => (kind === "set" ? kind : serial[i] ? "serial" : "independent"));
  const work = kinds.reduce((sum, kind, i) => sum + values[i].width * VALUE_COSTS[kind], 0);
  const batch = Math.max(BATCH.least, Math.min(BATCH.most, Math.floor(BATCH.cost / work)));
  const validated = Math.ceil(VALIDATED_VALUES / values.reduce((sum, { width }) => sum + width, 0));
  const { width, blocks, decay, length, leastGain } = coordinates.count < FEW_RUNS ? SLIM : USUAL;
  const shape = { parameters: d, models, width, blocks };
  const pace = length * STEPS_BY_EFFORT[effort] * Math.min(1, coordinates.count / 100_000) ** 0.3;
  const stage = serial.includes(true) ? "Emulating each value from those before it" : "Emulating the simulator";

  let network = buildEmulator({ ...shape, harmonics: [] }, seed);
  let best = { values: [] as Float32Array[], validationLoss: Infinity };
  let residuals: (Rows | undefined)[] = [];
  let dependence: Dependence[] = [];
  const matches: Match[][] = segments.map(() => []);
  for (const [round, usual] of ROUNDS.entries()) {
    const draws = matches.map((own) => (noise && own.some(isMatched) ? gatherMatchedDraws(noise, own) : undefined));
    const { training, validation } = holdOut([coordinates, ...values, ...draws.filter((table) => table !== undefined)]);
    const steps = Math.ceil(pace * usual);
    const before = best.validationLoss;
    best = await minimise({
      engine,
      checkpoint: checkpoints?.named(`emulator-${serial.map(Number).join("")}-${round}`),
      objective: createObjective(network, draws.map(Boolean)),
      training,
      validation: validation.map((rows) => sliceRows(rows, 0, validated)),
      schedule: { steps, batch, rate: 0.004, decay, orthogonal: true, isPatient: true },
      seed: seed + round,
      onStep: (step) => reporter.progress?.(`${stage}, round ${round + 1}`, step, steps),
    });

    residuals = await computeResiduals(engine, data, network, best.values);
    for (const [i, own] of residuals.entries()) if (own && noise) matches[i] = await matchDraws(engine, own, noise);
    dependence = models.map(({ segment, isSerial }, i) => {
      const own = residuals[i];
      return own && segment.kind === "ordered" && !isSerial ? findDependence(own, segment, matches[i]) : "none";
    });
    if (round > 0 && (before - best.validationLoss < leastGain || dependence.includes("certain"))) break;

    const [widest] = residuals.filter((own) => own !== undefined).sort((a, b) => b.width - a.width);
    const ownScales = (): Promise<Rows> =>
      mapRows(engine, [sliceRows(coordinates, 0, INSPECTED)], (all) => all.slice([d]));
    const harmonics =
      round === 0 && widest ? await chooseHarmonics(engine, widest, await ownScales(), coordinates.count) : [];
    // With harmonics it is another network, which starts afresh. Otherwise the next round goes on from this one.
    if (harmonics.length > 0) {
      network = buildEmulator({ ...shape, harmonics }, seed);
      best = { ...best, validationLoss: Infinity };
    } else for (const [k, { initial }] of network.weights.declarations.entries()) initial.set(best.values[k]);
  }

  const frozen = <T>(use: () => T): T => network.weights.frozen(best.values, use);
  return {
    models,
    dependence,
    isNormal: residuals.every((own) => own !== undefined && looksNormal(own)),
    recorded: matches.flat().filter(isMatched).length,
    runs: holdOut([coordinates]).training[0].count,
    cost: network.weights.size + work,
    given(observed) {
      const predict = frozen(() => network.given(segments.map(({ read }) => read(observed).transpose())));
      return (standard) => frozen(() => predict(data.toCoordinates(standard.reshape([d, -1]))));
    },
  };
}
