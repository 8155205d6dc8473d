/**
 * Which networks to try on a data set, and for how long. The settings depend only on the data's sizes, and were tuned
 * by log loss on the benchmark's tasks.
 *
 * A flexible network goes first. Only if it overfits are the others tried, since only then can regularisation help.
 */

import type { RecordsShape } from "../fields/kind.ts";
import type { EncoderShape } from "../tensors/encoder.ts";
import { type Effort, STEPS_BY_EFFORT, stepsByRows } from "./effort.ts";
import type { Capacity } from "./estimators/estimator.ts";
import { ESTIMATORS, type HeadName } from "./estimators/registry.ts";
import type { Schedule } from "./optimise/minimise.ts";

export interface Architecture extends EncoderShape {
  readonly capacity: Capacity;
  /** Scales the observed values relative to the linear stage's guess. A small value favours the guess. */
  readonly rawGain: number;
}

export interface Candidate {
  readonly style: "flexible" | "regularised" | "lean";
  readonly estimator: HeadName;
  readonly architecture: Architecture;
  readonly schedule: Schedule;
  /** Tried even where the first candidate did not overfit. */
  readonly always: boolean;
}

export interface CandidateRequest {
  readonly estimator: HeadName | "auto";
  readonly effort: Effort;
  readonly rows: number;
  readonly collections?: readonly RecordsShape[];
}

/** From this many simulations up, networks and batches are larger. */
const LARGE = 40_000;
/** Simulations in a batch. It shrinks towards `least` where each simulation has many records. */
const BATCH = { usual: 256, large: 512, least: 16 };
/** Training steps at 10,000 simulations and normal effort. Under `leastRows` simulations, they fall no further. */
const STEPS = { direct: 3000, scored: 2000, pilot: 1000, leastRows: 1000 };
/** Keeps the summary networks' tensors near the size of a cache. A smaller batch gets more steps. */
const RECORDS_PER_BATCH = 2 ** 15;
/** A series' window costs several times a set's record. This many keep a step within twice a plain vector's. */
const WINDOWS_PER_BATCH = 5000;
/** A series' batch may fall to this share of the usual, as it does at 200 records, before it gets more steps. */
const SERIES_BATCH_SHARE = 100 / 256;
/** Pixels are cheaper still, since a patch of them is read at once. An image's batch falls as a series' does. */
const PIXELS_PER_BATCH = 2 ** 18;

export function listCandidates({ estimator: asked, effort, rows, collections = [] }: CandidateRequest): Candidate[] {
  const isLarge = rows >= LARGE;
  const always = effort === "thorough";
  const estimator = asked === "auto" ? "autoregressive" : asked;
  const capacity = isLarge ? "large" : "normal";
  const usualBatch = isLarge ? BATCH.large : BATCH.usual;
  const countRecords = (kind: RecordsShape["kind"]): number =>
    collections.reduce((sum, each) => sum + (each.kind === kind ? each.max / (each.stride ?? 1) : 0), 0);
  const limitBatch = (most: number): number => Math.min(usualBatch, Math.max(BATCH.least, Math.floor(most)));
  const forSets = limitBatch(RECORDS_PER_BATCH / countRecords("set"));
  const forSeries = limitBatch(((usualBatch / BATCH.usual) * WINDOWS_PER_BATCH) / countRecords("series"));
  const pixels = collections.reduce((sum, { kind, max, features }) => sum + (kind === "image" ? max * features : 0), 0);
  const batch = Math.min(forSets, forSeries, limitBatch(PIXELS_PER_BATCH / pixels));
  const shortfall = Math.max(usualBatch / forSets, (SERIES_BATCH_SHARE * usualBatch) / batch);
  const pace = (ESTIMATORS[estimator].pace ?? 1) * Math.sqrt(shortfall);
  const countSteps = (share: number): number =>
    Math.round(share * pace * STEPS_BY_EFFORT[effort] * STEPS.direct * stepsByRows(Math.max(rows, STEPS.leastRows)));
  // Weight decay whose time constant is a fixed number of epochs, so that it weakens as the data grow.
  const decayOver = (epochs: number, rate: number): number => batch / (Math.max(rows, 5000) * epochs * rate);

  const decay = Math.min(0.1, decayOver(100, 0.003));
  const flexible: Candidate = {
    style: "flexible",
    estimator,
    architecture: { width: 64, blocks: isLarge ? 6 : 4, outputGain: 0.4, rawGain: 1, capacity },
    schedule: { steps: countSteps(1), batch, rate: 0.003, decay, orthogonal: true },
    always: true,
  };
  const regularised: Candidate = {
    style: "regularised",
    estimator,
    architecture: { width: isLarge ? 48 : 32, blocks: isLarge ? 8 : 6, outputGain: 0.3, rawGain: 1, capacity },
    schedule: isLarge
      ? { steps: countSteps(2), batch, rate: 0.005, decay: decayOver(12, 0.005) }
      : { steps: countSteps(1.4), batch, rate: 0.01, decay: decayOver(5, 0.01) },
    always,
  };
  const lean: Candidate = {
    style: "lean",
    estimator,
    architecture: { width: 32, blocks: 2, outputGain: 0.1, rawGain: 0.2, capacity: "lean" },
    schedule: { steps: countSteps(0.6), batch, rate: 0.01, decay: decayOver(8, 0.01) },
    always,
  };
  const mixtures = asked === "auto" ? [...(always ? [flexible] : []), lean] : [];
  return [flexible, lean, regularised, ...mixtures.map((each): Candidate => ({ ...each, estimator: "mixture" }))];
}

/** A starting network need only come near, so its schedule assumes at most these simulations and records per batch. */
const STARTING = { rows: 20_000, records: 2 ** 14 };

/** The network that Fisher scoring starts from. With few runs and no set, it is the first candidate itself. */
export function startingCandidate(first: Candidate, request: CandidateRequest): Candidate {
  const { collections = [] } = request;
  const others = collections.filter(({ kind }) => kind !== "set");
  const [usual] = listCandidates({ ...request, rows: Math.min(request.rows, STARTING.rows), collections: others });
  const records = collections.reduce((sum, { kind, max }) => sum + (kind === "set" ? max : 0), 0);
  const batch = Math.min(usual.schedule.batch, Math.max(BATCH.least, Math.floor(STARTING.records / records)));
  // A set's records make each step several times as long.
  const steps = Math.round(usual.schedule.steps * (batch < usual.schedule.batch ? 0.6 : 1));
  return steps < first.schedule.steps ? { ...first, schedule: { ...first.schedule, steps, batch } } : first;
}

/** What scoring leaves is nearly a standard normal, so a small network does best, and answers soonest. */
export function scoredCandidate({ estimator, effort, rows }: CandidateRequest, hasGiven = false): Candidate {
  const steps = Math.round(STEPS_BY_EFFORT[effort] * STEPS.scored * stepsByRows(Math.max(rows, STEPS.leastRows), 0.5));
  // A weak design leaves a posterior of any shape, which takes a larger network and so many runs.
  const isRich = hasGiven && rows >= LARGE / 2;
  const capacity = estimator === "mixture" || isRich ? "normal" : "lean";
  return {
    style: "lean",
    estimator: estimator === "auto" ? "autoregressive" : estimator,
    architecture: { width: isRich ? 48 : 32, blocks: isRich ? 3 : 2, outputGain: 0.2, rawGain: 1, capacity },
    schedule: { steps, batch: rows >= LARGE ? BATCH.large : BATCH.usual, rate: 0.005, decay: 0.2, isPatient: true },
    always: true,
  };
}

/** A quick network, whose learning curve tells whether more simulations would help. */
export function pilotCandidate(rows: number): Candidate {
  const steps = Math.round(STEPS.pilot * stepsByRows(rows));
  return { ...repairCandidate(rows), schedule: { steps, batch: BATCH.usual, rate: 0.01, decay: 0.1, isPatient: true } };
}

/** The posterior given a repaired summary, which is close to the parameters already and needs little more. */
export function repairCandidate(rows: number): Candidate {
  return {
    style: "lean",
    estimator: "autoregressive",
    architecture: { width: 32, blocks: 2, outputGain: 0.3, rawGain: 1, capacity: "lean" },
    schedule: { steps: Math.round(Math.min(2000, 100 + rows / 8)), batch: BATCH.usual, rate: 0.01, decay: 0.1 },
    always: true,
  };
}

/** The earlier version's own network, for half the steps at half the rate, which keeps most of what it knows. */
export function warmCandidate(
  request: CandidateRequest,
  earlier: Pick<Candidate, "style" | "architecture">,
): Candidate {
  const usual = listCandidates(request).find(({ style }) => style === earlier.style) as Candidate;
  const schedule = { ...usual.schedule, steps: Math.round(usual.schedule.steps / 2), rate: usual.schedule.rate / 2 };
  return { ...usual, architecture: earlier.architecture, schedule, always: true };
}
