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
import { CHUNK, dealRecords } from "./chunks.ts";
import type { EmulatorData } from "./data.ts";
import { fitMedianImage } from "./image.ts";
import { fitAutoregression, fitValues, type LinearStage } from "./linear-stage.ts";
import { emulatorLoss } from "./loss.ts";
import { buildEmulator, type EmulatorNetwork, type SegmentModel } from "./network.ts";
import { type NormalPrediction, type Prediction, standardise } from "./prediction.ts";
import { findRareRecords } from "./rare-records.ts";
import { countFilled, findDrawPatterns, gatherRecordDraws } from "./record-draws.ts";
import { fitRecordRegression } from "./recordwise.ts";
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
import { isMixture, type Segment } from "./segments.ts";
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
const VALUE_COSTS = { independent: 60, recordwise: 400, serial: 500, set: 400 };
/** The same for a whole batch, so that a step takes about as long whatever the observation is. */
const BATCH = { cost: 5e6, least: 32, most: 256 };
/** Records that are dealt into rows are fitted more closely by more, smaller steps. */
const DEALT = { batch: 96, length: 1.6 };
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
  const { segments, coordinates, parameters, values } = data;
  const terms = await mapRows(engine, holdOut([coordinates]).training, (all) =>
    tf.concat([all.slice([0], [1]).onesLike(), all.slice([parameters])]),
  );
  return segments.map((segment, i): SegmentModel => {
    const isSerial = serial[i] === true;
    function fitStage(): LinearStage {
      if (isSerial) return fitAutoregression(terms, values[i], segment, LAGS);
      if (segment.image) return fitMedianImage(values[i]);
      return segment.isRecordwise ? fitRecordRegression(terms, values[i], segment) : fitValues(terms, values[i]);
    }
    return { segment, isSerial, stage: isMixture(segment) ? undefined : fitStage() };
  });
}

const classify = ({ segment, isSerial }: SegmentModel): keyof typeof VALUE_COSTS =>
  isSerial ? "serial" : segment.isRecordwise ? "recordwise" : isMixture(segment) ? "set" : "independent";

/** The training and validation tables of `createObjective`. */
function arrangeTables(
  data: EmulatorData,
  models: readonly SegmentModel[],
  draws: readonly (Rows | undefined)[],
): Rows[][] {
  const all = [data.coordinates, ...data.values, ...draws.filter((table) => table !== undefined)];
  const owners = [-1, ...models.keys(), ...[...draws.keys()].filter((i) => draws[i])];
  return Object.values(holdOut(all)).map((tables) => {
    const records = models.map((model, i) => {
      if (classify(model) !== "recordwise") return undefined;
      const { segment } = model;
      const sizes = countFilled(tables[1 + i], segment);
      return { length: segment.length, sizes, rare: findRareRecords(tables[1 + i], sizes, segment) };
    });
    return dealRecords(tables.map((rows, t) => ({ rows, records: records[owners[t]] })));
  });
}

/** Each value's own draw in every run, and how many values of a run have one. */
interface OwnDraws {
  readonly count: number;
  readonly matches: readonly Match[];
  gather(): Rows;
}

async function findOwnDraws(
  engine: Engine,
  segment: Segment,
  residuals: Rows,
  values: Rows,
  noise: Rows,
): Promise<OwnDraws> {
  if (segment.isRecordwise) {
    const patterns = findDrawPatterns(residuals, values, noise, segment);
    const count = patterns.filter(Boolean).length * segment.length;
    return { count, matches: [], gather: () => gatherRecordDraws(noise, values, patterns, segment) };
  }
  const matches = await matchDraws(engine, residuals, noise);
  return { count: matches.filter(isMatched).length, matches, gather: () => gatherMatchedDraws(noise, matches) };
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
  for (const [i, segment] of segments.entries()) {
    const computeSegment = (points: tf.Tensor, ...tables: tf.Tensor[]): tf.Tensor => {
      const prediction = weights.frozen(fitted, () => given(tables.map((table) => table.transpose()))(points)[i]);
      const z = standardise(prediction as NormalPrediction);
      return z.squeeze([1]).transpose();
    };
    residuals.push(isMixture(segment) ? undefined : await mapRows(engine, inspected, computeSegment));
  }
  return residuals;
}

/** `serial` says which segments are emulated from their own past. */
export async function fitEmulator(options: EmulatorOptions, data: EmulatorData, serial: Flags = []): Promise<Emulator> {
  const { engine, pairs, effort, seed, checkpoints, reporter } = options;
  const { noise } = pairs;
  const { segments, coordinates, values, parameters: d } = data;
  const models = await fitLinearStages(engine, data, serial);
  const sumOver = (measure: (model: SegmentModel) => number): number =>
    models.reduce((sum, each) => sum + measure(each), 0);
  const countTrained = (model: SegmentModel): number =>
    model.segment.columns * (classify(model) === "recordwise" ? CHUNK : model.segment.length);
  const work = sumOver((model) => model.segment.columns * model.segment.length * VALUE_COSTS[classify(model)]);
  const rowWork = sumOver((model) => countTrained(model) * VALUE_COSTS[classify(model)]);
  const isDealt = models.some((model) => classify(model) === "recordwise");
  const batch = Math.max(BATCH.least, Math.min(isDealt ? DEALT.batch : BATCH.most, Math.floor(BATCH.cost / rowWork)));
  const validated = Math.ceil(VALIDATED_VALUES / sumOver(countTrained));
  const { width, blocks, decay, length, leastGain } = coordinates.count < FEW_RUNS ? SLIM : USUAL;
  const shape = { parameters: d, covariates: coordinates.width - 2 * d, models, width, blocks };
  const pace =
    (isDealt ? Math.max(length, DEALT.length) : length) *
    STEPS_BY_EFFORT[effort] *
    Math.min(1, coordinates.count / 100_000) ** 0.3;
  const stage = serial.includes(true) ? "Emulating each value from those before it" : "Emulating the simulator";

  const runs = holdOut([coordinates]).training[0].count;
  let network = buildEmulator({ ...shape, harmonics: [] }, seed);
  let best = { values: [] as Float32Array[], validationLoss: Infinity };
  let residuals: (Rows | undefined)[] = [];
  let dependence: Dependence[] = [];
  const found: (OwnDraws | undefined)[] = segments.map(() => undefined);
  for (const [round, usual] of ROUNDS.entries()) {
    const draws = found.map((own) => (own?.count ? own.gather() : undefined));
    const [training, validation] = arrangeTables(data, models, draws);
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
    for (const [i, own] of residuals.entries())
      if (own && noise) found[i] = await findOwnDraws(engine, segments[i], own, values[i], noise);
    dependence = models.map(({ segment, isSerial }, i) => {
      const own = residuals[i];
      return own && segment.kind === "ordered" && !isSerial
        ? findDependence(own, segment, found[i]?.matches ?? [])
        : "none";
    });
    const gain = ((before - best.validationLoss) * training[0].count) / runs;
    if (round > 0 && (gain < leastGain || dependence.includes("certain"))) break;

    const [widest] = residuals
      .flatMap((own, i) => (own && !segments[i].isRecordwise && !segments[i].image ? own : []))
      .sort((a, b) => b.width - a.width);
    const ownScales = (): Promise<Rows> =>
      mapRows(engine, [sliceRows(coordinates, 0, INSPECTED)], (all) => all.slice([d], [d]));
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
    recorded: found.reduce((sum, own) => sum + (own?.count ?? 0), 0),
    runs,
    cost: network.weights.size + work,
    given(observed) {
      const predict = frozen(() => network.given(segments.map(({ read }) => read(observed).transpose())));
      return (standard) => frozen(() => predict(data.toCoordinates(standard, observed)));
    },
  };
}
