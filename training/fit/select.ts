import * as tf from "@tensorflow/tfjs";
import type { Pairs, Rows } from "../../numerics/rows.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import type { FitSimulations } from "../simulate/supply.ts";
import { mapRows } from "../tensors/map-rows.ts";
import type { Candidate } from "./candidates.ts";
import { ESTIMATORS } from "./estimators/registry.ts";
import type { FitInputs } from "./estimators/standalone.ts";
import { buildNetwork, type Network, type NetworkOptions } from "./network.ts";
import type { SplitData, Tables } from "./optimise/batches.ts";
import { holdOut, type Minimised, minimise } from "./optimise/minimise.ts";
import type { Preprocessing } from "./preprocess/preprocess.ts";
import { startFrom, type WarmStart } from "./warm-start.ts";

export interface Trained extends Minimised {
  readonly candidate: Candidate;
  readonly network: Network;
}

export interface FitSettings extends Pick<FitInputs, "engine" | "compile" | "seed" | "checkpoints" | "reporter"> {
  readonly penalty?: number;
  readonly warmStart?: WarmStart | undefined;
}

export interface SelectOptions extends FitSettings {
  readonly preprocessing: Preprocessing;
  readonly simulations: FitSimulations;
}

/** What the network's loss takes: targets, features, and the records of each set or series. */
async function buildTables(engine: Engine, preprocessing: Preprocessing, { theta, x }: Pairs): Promise<Rows[]> {
  const { observation, parameters, observe } = preprocessing;
  const statisticRows = await observation.computeStatistics(x);
  const { overview } = observation;
  const features = await (overview
    ? mapRows(engine, [statisticRows, x], (statistics, rows) =>
        tf.concat([overview(observation.fromRows(rows)), observe(statistics).features]),
      )
    : mapRows(engine, [statisticRows], (statistics) => observe(statistics).features));
  const tables = [await parameters.targets(theta, statisticRows, (statistics) => observe(statistics).guess), features];
  const read = (rows: tf.Tensor, i: number): tf.Tensor =>
    observation.records(observation.fromRows(rows))[i].reshape([-1, rows.shape[1] as number]);
  for (const i of observation.collections.keys()) tables.push(await mapRows(engine, [x], (rows) => read(rows, i)));
  return tables;
}

/** The share of the costly runs that validate. They are few, and nothing else can show the approximations' bias. */
const COSTLY_HELD_OUT = 0.25;

async function prepareData({ engine, preprocessing, simulations }: SelectOptions): Promise<SplitData> {
  const { fit, stream, levels } = simulations;
  const prepare = (pairs: Pairs): Promise<Rows[]> => buildTables(engine, preprocessing, pairs);
  const windows = stream?.windows.map((read) => async () => prepare(await read()));
  if (!levels) return { ...holdOut(await prepare(fit)), windows };
  const pairs: [Tables, Tables][] = [];
  for (const [fine, coarse] of levels.pairs) pairs.push([await prepare(fine), await prepare(coarse)]);
  const [fine, coarse] = pairs[pairs.length - 1].map((tables) => holdOut(tables, undefined, COSTLY_HELD_OUT));
  const training = await prepare(levels.base);
  return { training, validation: fine.validation, pairs: pairs.with(-1, [fine.training, coarse.training]) };
}

/** Fits candidates on one set of tables, each of them once. */
export interface Selection {
  fit(candidate: Candidate, lossToBeat?: number): Promise<Trained>;
  /** Fits the candidates in turn, and keeps the one that validates best. */
  best(candidates: readonly Candidate[]): Promise<Trained>;
}

export function createSelection(
  data: SplitData,
  sizes: Pick<NetworkOptions, "parameters" | "collections">,
  { engine, compile, seed, penalty, warmStart, checkpoints, reporter }: FitSettings,
  suffix = "",
): Selection {
  const describe = ({ style, estimator }: Candidate): string => `${style} ${estimator}${suffix}`;
  const known = new Map<string, Trained>();

  async function fitOne(candidate: Candidate, lossToBeat?: number): Promise<Trained> {
    const { estimator, architecture, schedule } = candidate;
    const label = describe(candidate);
    const name = `${label} ${schedule.steps}`.replaceAll(" ", "-");
    const earlier = known.get(name);
    if (earlier) return earlier;
    const features = data.training[1].width;
    const network = buildNetwork({ estimator: ESTIMATORS[estimator], architecture, ...sizes, features, seed, penalty });
    if (warmStart) startFrom(warmStart, network.weights);
    const fitted = await minimise({
      engine,
      compile,
      checkpoint: checkpoints?.named(name),
      onResume: (step) => reporter.note?.(`Resuming ${label} from its checkpoint, at step ${step}.`),
      objective: network,
      ...data,
      schedule,
      seed,
      lossToBeat,
      onStep: (step) => reporter.progress?.(`Fitting ${label}`, step, schedule.steps),
    });
    const loss = fitted.validationLoss.toFixed(3);
    reporter.note?.(`Fitted ${label}: validation loss ${loss}, best at step ${fitted.step} of ${schedule.steps}.`);
    if (fitted.diverged) reporter.note?.("Warning: that fit later diverged, so it was cut short.");
    const trained = { ...fitted, candidate, network };
    known.set(name, trained);
    return trained;
  }

  return {
    fit: fitOne,
    async best(candidates) {
      const tried: Trained[] = [];
      const bestSoFar = (): Trained =>
        tried.reduce((best, each) => (each.validationLoss < best.validationLoss ? each : best));
      for (const candidate of candidates)
        if (candidate.always || tried[0].overfits)
          tried.push(await fitOne(candidate, tried.length > 0 ? bestSoFar().validationLoss : undefined));
      const best = bestSoFar();
      const why = tried.length > 1 ? "it validated best" : warmStart ? "it is the warm start's" : "it did not overfit";
      reporter.note?.(`Chose ${describe(best.candidate)}, with ${best.network.weights.size} weights, because ${why}.`);
      return best;
    },
  };
}

/** For networks that map the observation straight to the parameters. */
export async function openSelection(options: SelectOptions): Promise<Selection> {
  const { parameters, observation } = options.preprocessing;
  return createSelection(await prepareData(options), { parameters, collections: observation.collections }, options);
}
