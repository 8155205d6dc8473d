/** How many simulations to fit on where the user has not said: more than the usual, if they are cheap and keep helping. */

import { joinPairs, type Pairs, type Rows, slicePairs, sliceRows } from "../../numerics/rows.ts";
import type { Order } from "../simulate/budget.ts";
import { MOST_NOISE, type Simulator } from "../simulate/simulator.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { pilotCandidate } from "./candidates.ts";
import { ESTIMATORS } from "./estimators/registry.ts";
import type { FitInputs } from "./estimators/standalone.ts";
import { buildNetwork } from "./network.ts";
import { minimise } from "./optimise/minimise.ts";
import { inspectSimulations } from "./preprocess/inspect.ts";
import { fitPreprocessing } from "./preprocess/preprocess.ts";

/**
 * The larger counts, each with the most seconds that one run may take for it. Either then costs two cores about a
 * minute and a half more. There are only two, so that timing noise rarely changes the choice.
 */
const LADDER = [
  { count: 50_000, seconds: 0.007 },
  { count: 100_000, seconds: 0.002 },
];
/** Numbers in all the runs together. Wider runs each hold more information, and take longer to fit. */
const MOST_VALUES = 2 ** 26;
/** Nats per run that the last increase must have gained, for the next to be made. */
const LEAST_GAIN = 0.02;
/** The most runs that the pilot network is validated on. */
const HELD_OUT = 2000;
/** Fitting keeps the runs, their noise, and the networks' inputs from both. */
const BYTES_PER_VALUE = 24;

/** The larger counts that are affordable, in ascending order. */
export function listLargerCounts(secondsPerRun: number, width: number, megabytes: number): number[] {
  const most = Math.min(MOST_VALUES, (megabytes * 2 ** 20) / BYTES_PER_VALUE) / width;
  return LADDER.filter(({ count, seconds }) => secondsPerRun <= seconds && count <= most).map(({ count }) => count);
}

export interface GrowthOptions extends Pick<FitInputs, "engine" | "seed" | "reporter"> {
  readonly simulator: Simulator;
  /** The usual order, which is never cut. */
  readonly order: Order;
  readonly megabytes: number;
}

/** The result fits a small network to runs that begin with `first`, and gives its loss on those that it held out. */
async function openPilot(options: GrowthOptions, first: Pairs): Promise<(pairs: Pairs) => Promise<number>> {
  const { engine, simulator, seed, reporter } = options;
  const { schema } = simulator;
  // What would be refused later is refused now, before it costs more runs.
  await inspectSimulations(engine, schema, first, {});
  const heldOut = Math.min(HELD_OUT, first.x.count >> 3);
  const training = slicePairs(first, heldOut);
  const { observation, parameters, observe } = await fitPreprocessing(engine, schema, training, false);

  return async ({ theta, x }) => {
    const statisticRows = await observation.computeStatistics(x);
    const tables: Rows[] = [
      await parameters.targets(theta, statisticRows, (statistics) => observe(statistics).guess),
      await mapRows(engine, [statisticRows], (statistics) => observe(statistics).features),
    ];
    const { estimator, architecture, schedule } = pilotCandidate(x.count);
    const sizes = { parameters, features: tables[1].width, collections: [] };
    const { validationLoss } = await minimise({
      engine,
      objective: buildNetwork({ estimator: ESTIMATORS[estimator], architecture, ...sizes, seed }),
      training: tables.map((rows) => sliceRows(rows, heldOut)),
      validation: tables.map((rows) => sliceRows(rows, 0, heldOut)),
      schedule,
      seed,
      onStep: (step) => reporter.progress?.("Trying whether more simulations help", step, schedule.steps),
    });
    return validationLoss;
  };
}

/** Follows the learning curve up the affordable counts, and stops where it is flat. */
export async function growSimulations(options: GrowthOptions): Promise<{ count: number; pairs: Pairs }> {
  const { simulator, order, megabytes, reporter } = options;
  let { count } = order;
  let pairs: Pairs = await simulator.gather(order.series, count);
  const larger = listLargerCounts((await simulator.timer.secondsPerRun()) ?? Infinity, simulator.width, megabytes);
  if (larger.length === 0) return { count, pairs };
  const computePilotLoss = await openPilot(options, pairs);
  let before = await computePilotLoss(slicePairs(pairs, 0, Math.ceil(pairs.x.count / 3)));
  for (const next of larger) {
    const loss = await computePilotLoss(pairs);
    if (!(before - loss >= LEAST_GAIN)) break;
    reporter.note?.(`Runs are cheap and more of them still help, so there will be ${next}.`);
    pairs = joinPairs(pairs, await simulator.gather(order.series, next, count));
    // As one gather of them all would, so that --simulations repeats this training.
    if (pairs.noise && next * pairs.noise.width > MOST_NOISE) pairs = { theta: pairs.theta, x: pairs.x };
    [count, before] = [next, loss];
  }
  return { count, pairs };
}
