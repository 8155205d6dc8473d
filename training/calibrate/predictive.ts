/**
 * Conformal scores for the predictive bands. A trial answers a held-out run as the runtime would, and scores fresh
 * replicates at that run's true parameters and conditions.
 *
 * The scores of one trial are not exchangeable with another's, but whole trials are. So each of n trials has an equal
 * share of one pooled distribution, and its quantiles at 1/n, 2/n, … 1 are kept. The usual conformal rank of those is
 * at the level (n + 1)p/n or above, which leaves room for the trial that is yet to come.
 */

import { type Generator, permutation } from "../../numerics/generator.ts";
import { toPoints, toRows } from "../../numerics/points.ts";
import { createRows, getRow, type Pairs, pickRows, type Rows, range } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { drawColumns, openGraph, openPosterior } from "../../runtime/answer/posterior.ts";
import {
  isNearlyCertain,
  PREDICTIVE_DRAWS,
  type Replicates,
  scoreReplicate,
  sortReplicates,
} from "../../runtime/answer/predictive/band.ts";
import { emulateReplicates, readsObservation } from "../../runtime/answer/predictive/emulated.ts";
import { isRunnable } from "../../runtime/answer/predictive/predictive.ts";
import { listPredictedFields, readRuns, readValue, type Value } from "../../runtime/answer/predictive/values.ts";
import { decodeCalibration, encodeCalibration, type PredictiveScores } from "../../runtime/bundle/calibration.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { Draft } from "../export/seal.ts";
import { readConditions } from "../simulate/conditions.ts";
import type { Simulator } from "../simulate/simulator.ts";
import type { Simulations } from "../simulate/supply.ts";
import { openStream } from "../streams.ts";
import type { FitContext } from "./auxiliary.ts";

/**
 * There is a trial for each `oneIn` calibration runs, so a training that saves on those saves here too. With fewer than
 * the least, the room for the next trial alone widens a 90% band past 91%. More than the most gain little.
 */
const TRIALS = { oneIn: 20, least: 100, most: 300 };
/** A field's scores in one trial. More would take time, and the trial's own luck would outweigh their noise. */
const SCORES_PER_TRIAL = 64;
/** Replicates in a trial, where a field has too few values to give that many scores from one. */
const MOST_REPLICATES = 16;
/** The runs that may be added, as a share of those fitted and calibrated on: for any simulator, and for a quick one. */
const RUN_SHARE = { any: 0.1, quick: 2 };
/** The most seconds that a quick run takes. The simulator's own bands then cost a default training on two cores a minute at most. */
const QUICK_SECONDS = 0.002;
/** Trials whose runs are made at once, which keeps every worker busy. */
const BATCH = 16;
/** The first of the random streams that these runs use, past all of the information test's. */
const FIRST_RUN = 2 ** 20;

/** For each field, each trial's scores. */
type Trials = Map<string, number[][]>;

/** The quantiles at 1/n, 2/n, … 1 of the scores of n trials, where each trial has the same weight. */
export function poolScores(trials: readonly (readonly number[])[]): Float32Array {
  const weighted = trials.flatMap((scores) => scores.map((score) => ({ score, weight: 1 / scores.length })));
  weighted.sort((a, b) => (a.score < b.score ? -1 : Number(a.score > b.score)));
  const pooled = new Float32Array(trials.length);
  let [total, kept] = [0, 0];
  for (const { score, weight } of weighted) {
    total += weight;
    // The allowance keeps a sum such as ten tenths from falling short. Rounding a score down would lose those tied with it.
    while (kept < pooled.length && total >= kept + 1 - 1e-9) pooled[kept++] = score * (1 + 2 ** -22);
  }
  return pooled;
}

function groupByField(values: readonly Value[]): Map<string, Value[]> {
  const groups = new Map<string, Value[]>(values.map(({ field }) => [field, []]));
  for (const value of values) groups.get(value.field)?.push(value);
  return groups;
}

function addTrial(
  trials: Trials,
  values: readonly Value[],
  predicted: Replicates,
  fresh: readonly Float32Array[],
  generator: Generator,
): void {
  for (const [field, own] of groupByField(values)) {
    const scores = Array.from(permutation(own.length, generator).subarray(0, SCORES_PER_TRIAL)).flatMap((j) => {
      const sorted = sortReplicates(predicted(own[j]));
      if (!sorted || isNearlyCertain(sorted)) return [];
      const replicates = fresh.map((row) => readValue(row, own[j])).filter(Number.isFinite);
      return replicates.map((replicate) => scoreReplicate(sorted, own[j], replicate));
    });
    if (scores.length > 0) trials.set(field, [...(trials.get(field) ?? []), scores]);
  }
}

/** A field that is often absent or certain has fewer trials than the rest, and needs half of the least. */
function poolTrials(trials: Trials): Map<string, Float32Array> | undefined {
  const kept = [...trials].filter(([, own]) => own.length >= TRIALS.least / 2);
  return kept.length > 0 ? new Map(kept.map(([field, own]) => [field, poolScores(own)])) : undefined;
}

/** A training that found its runs in a store may have timed none. */
async function isQuick(simulator: Simulator, layout: Layout, { theta, x }: Pairs): Promise<boolean> {
  const known = await simulator.timer.secondsPerRun();
  if (known !== undefined) return known <= QUICK_SECONDS;
  const run = (count: number): Promise<unknown> =>
    simulator.runAt(pickRows(theta, new Uint32Array(count)), readConditions(layout, getRow(x, 0)), FIRST_RUN);
  // The first run may have to start a thread.
  await run(1);
  const started = performance.now();
  await run(PREDICTIVE_DRAWS);
  return (performance.now() - started) / 1000 / PREDICTIVE_DRAWS <= QUICK_SECONDS;
}

/** Gives nothing for a table, which has no replicates, and leaves out a source whose trials would cost too many runs. */
async function scoreBands(
  { engine, seed, reporter }: FitContext,
  { simulator, calibration: pairs }: Pick<Simulations, "simulator" | "calibration">,
  { content, files }: Draft,
): Promise<PredictiveScores | undefined> {
  if (!simulator || content.comparison) return undefined;
  const layout = new Layout(content.observation);
  const listValues = (row: Float32Array): Value[] => listPredictedFields(layout, row).flatMap(({ values }) => values);
  const first = listValues(getRow(pairs.x, 0));
  const fewest = Math.min(...[...groupByField(first).values()].map(({ length }) => length));
  const wanted = Math.min(MOST_REPLICATES, Math.max(1, Math.ceil(SCORES_PER_TRIAL / fewest)));
  const calibrated = content.calibration.simulations;
  const spent = content.provenance.simulations + calibrated;
  const countTrials = (share: number, runs: number): number => {
    const count = Math.floor(Math.min(TRIALS.most, pairs.x.count, calibrated / TRIALS.oneIn, (share * spent) / runs));
    return count >= TRIALS.least ? count : 0;
  };
  const emulated =
    content.emulator && first.some(({ output }) => output !== undefined) ? countTrials(RUN_SHARE.any, 1) : 0;
  const ifQuick = isRunnable(simulator.problem) ? countTrials(RUN_SHARE.quick, PREDICTIVE_DRAWS + wanted) : 0;
  const simulated = ifQuick > 0 && (await isQuick(simulator, layout, pairs)) ? ifQuick : 0;
  const count = Math.max(emulated, simulated);
  if (count === 0) return undefined;
  const repeats = simulated > 0 ? wanted : Math.min(wanted, Math.floor((RUN_SHARE.any * spent) / count));

  const posterior = await openPosterior(engine, files);
  const emulator = emulated > 0 ? await openGraph(engine, files, FILES.emulator) : undefined;
  const generator = openStream(seed, "check", 2);
  const trials: Record<keyof PredictiveScores, Trials> = { simulator: new Map(), emulator: new Map() };
  const toInputs = (row: Float32Array): ReturnType<Layout["inputs"]> => layout.inputs(createRows(1, row.length, row));

  /** Trial i's runs that worked: at the truth, or from `offset` on, at the draws. */
  async function run(i: number, theta: Rows, offset: number): Promise<Float32Array[]> {
    const start = FIRST_RUN + i * (MOST_REPLICATES + PREDICTIVE_DRAWS) + offset;
    const { x, failures } = await (simulator as Simulator).runAt(
      theta,
      readConditions(layout, getRow(pairs.x, i)),
      start,
    );
    const failed = new Set(failures.map((failure) => failure.run - start));
    return range(x.count).flatMap((k) => (failed.has(k) ? [] : [getRow(x, k)]));
  }

  async function runTrials(indices: readonly number[]): Promise<void> {
    const draws: Float32Array[][] = [];
    for (const i of indices) {
      const context = await posterior.encode(toInputs(getRow(pairs.x, i)));
      const { noise, passes } = content.estimator;
      const columns = await drawColumns(posterior, context, noise, generator, PREDICTIVE_DRAWS, passes);
      draws.push(columns.slice(0, pairs.theta.width));
    }
    const made = await Promise.all(
      indices.map(async (i, k) => {
        // A simulator must not be called at a draw that is not a number.
        const isSimulated = i < simulated && draws[k].every((column) => column.every(Number.isFinite));
        return {
          fresh: await run(i, pickRows(pairs.theta, new Uint32Array(repeats).fill(i)), 0),
          runs: isSimulated ? await run(i, toRows(toPoints(draws[k])), MOST_REPLICATES) : [],
        };
      }),
    );
    for (const [k, { fresh, runs }] of made.entries()) {
      const values = listValues(getRow(pairs.x, indices[k]));
      if (runs.length > 0) addTrial(trials.simulator, values, (value) => readRuns(runs, value), fresh, generator);
      if (!emulator || fresh.length === 0) continue;
      // An emulator that reads earlier values or time stamps must read the replicate's own, so it serves that one alone.
      const served = readsObservation(content, values) ? fresh.slice(0, 1) : fresh;
      const predicted = await emulateReplicates(content, emulator, toInputs(fresh[0]), draws[k], generator);
      addTrial(trials.emulator, values, predicted, served, generator);
    }
  }

  try {
    for (let done = 0; done < count; done += BATCH) {
      reporter.progress?.("Calibrating the predictive bands", done, count);
      await runTrials(range(Math.min(BATCH, count - done)).map((k) => done + k));
    }
  } finally {
    await Promise.all([posterior.release(), emulator?.release()]);
  }
  return { simulator: poolTrials(trials.simulator), emulator: poolTrials(trials.emulator) };
}

/** Adds the scores to a draft whose posterior is calibrated already. */
export async function calibratePredictive(
  context: FitContext,
  simulations: Pick<Simulations, "simulator" | "calibration">,
  draft: Draft,
): Promise<Draft> {
  const predictive = await scoreBands(context, simulations, draft);
  if (!predictive) return draft;
  const { content, files } = draft;
  const account = {
    simulator: [...(predictive.simulator?.keys() ?? [])],
    emulator: [...(predictive.emulator?.keys() ?? [])],
  };
  const calibration = encodeCalibration({ ...decodeCalibration(files[FILES.calibration], content), predictive });
  return {
    content: { ...content, calibration: { ...content.calibration, predictive: account } },
    files: { ...files, [FILES.calibration]: calibration },
  };
}
