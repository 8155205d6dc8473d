/**
 * Which networks to try on a data set, and for how long. Nothing here knows any particular problem.
 *
 * A flexible network goes first. Only if it overfits are the others tried, since only then can restraint help.
 */

import type { RecordsShape } from "../fields/kind.ts";
import type { EncoderShape } from "../tensors/encoder.ts";
import { type Effort, STEPS_BY_EFFORT } from "./effort.ts";
import type { Capacity } from "./estimators/estimator.ts";
import { ESTIMATORS, type HeadName } from "./estimators/registry.ts";
import type { Schedule } from "./optimise/minimise.ts";

export interface Architecture extends EncoderShape {
  readonly capacity: Capacity;
  /** Scales the observed values beside the first stage's guess, which a small value makes the network lean on. */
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

const LARGE = 40_000;
/** Keeps the summary networks' tensors near the size of a cache. A smaller batch gets more steps. */
const RECORDS_PER_BATCH = 2 ** 15;
/** A series' window costs several times a set's record. This many keep a step within twice a plain vector's. */
const WINDOWS_PER_BATCH = 5000;
/** A series' batch may fall to this share of the usual, as it does at 200 records, before it gets more steps. */
const SERIES_BATCH_SHARE = 100 / 256;

export function candidatesFor({ estimator: asked, effort, rows, collections = [] }: CandidateRequest): Candidate[] {
  const isLarge = rows >= LARGE;
  const always = effort === "thorough";
  const estimator = asked === "auto" ? "autoregressive" : asked;
  const capacity = isLarge ? "large" : "normal";
  const usualBatch = isLarge ? 512 : 256;
  const countOf = (kind: RecordsShape["kind"]): number =>
    collections.reduce((sum, each) => sum + (each.kind === kind ? each.max / (each.stride ?? 1) : 0), 0);
  const within = (most: number): number => Math.min(usualBatch, Math.max(16, Math.floor(most)));
  const forSets = within(RECORDS_PER_BATCH / countOf("set"));
  const batch = Math.min(forSets, within(((usualBatch / 256) * WINDOWS_PER_BATCH) / countOf("series")));
  const shortfall = Math.max(usualBatch / forSets, (SERIES_BATCH_SHARE * usualBatch) / batch);
  const pace = (ESTIMATORS[estimator].pace ?? 1) * Math.sqrt(shortfall);
  const stepsOf = (share: number): number =>
    Math.round(share * pace * STEPS_BY_EFFORT[effort] * 3000 * (Math.max(rows, 1000) / 10_000) ** 0.55);
  // Decay that forgets over a fixed number of epochs, so that it eases as the data grow.
  const decayOver = (epochs: number, rate: number): number => batch / (Math.max(rows, 5000) * epochs * rate);

  const flexible: Candidate = {
    style: "flexible",
    estimator,
    architecture: { width: 64, blocks: isLarge ? 6 : 4, outputGain: 0.4, rawGain: 1, capacity },
    schedule: { steps: stepsOf(1), batch, rate: 0.003, decay: Math.min(0.1, decayOver(100, 0.003)), orthogonal: true },
    always: true,
  };
  const regularised: Candidate = {
    style: "regularised",
    estimator,
    architecture: { width: isLarge ? 48 : 32, blocks: isLarge ? 8 : 6, outputGain: 0.3, rawGain: 1, capacity },
    schedule: isLarge
      ? { steps: stepsOf(2), batch, rate: 0.005, decay: decayOver(12, 0.005) }
      : { steps: stepsOf(1.4), batch, rate: 0.01, decay: decayOver(5, 0.01) },
    always,
  };
  const lean: Candidate = {
    style: "lean",
    estimator,
    architecture: { width: 32, blocks: 2, outputGain: 0.1, rawGain: 0.2, capacity: "lean" },
    schedule: { steps: stepsOf(0.6), batch, rate: 0.01, decay: decayOver(8, 0.01) },
    always,
  };
  const mixtures = asked === "auto" ? [...(always ? [flexible] : []), lean] : [];
  return [
    flexible,
    lean,
    regularised,
    ...mixtures.map((candidate): Candidate => ({ ...candidate, estimator: "mixture" })),
  ];
}

/** The training that a first network gets, however many runs there are. Scoring needs it only to come near. */
const STARTING_ROWS = 20_000;
const STARTING_RECORDS = 2 ** 14;

/** The network that Fisher scoring starts from. With few runs and no set, it is the first candidate itself. */
export function startingCandidate(first: Candidate, demand: CandidateRequest): Candidate {
  const { collections = [] } = demand;
  const series = collections.filter(({ kind }) => kind === "series");
  const [usual] = candidatesFor({ ...demand, rows: Math.min(demand.rows, STARTING_ROWS), collections: series });
  const records = collections.reduce((sum, { kind, max }) => sum + (kind === "set" ? max : 0), 0);
  const batch = Math.min(usual.schedule.batch, Math.max(16, Math.floor(STARTING_RECORDS / records)));
  // A set's records make each step several times as long.
  const steps = Math.round(usual.schedule.steps * (batch < usual.schedule.batch ? 0.6 : 1));
  return steps < first.schedule.steps ? { ...first, schedule: { ...first.schedule, steps, batch } } : first;
}

/** What scoring leaves is nearly a standard normal, so a small network does best, and answers soonest. */
export function scoredCandidate({ estimator, effort, rows }: CandidateRequest): Candidate {
  const steps = Math.round(STEPS_BY_EFFORT[effort] * 2000 * (Math.max(rows, 1000) / 10_000) ** 0.5);
  return {
    style: "lean",
    estimator: estimator === "auto" ? "autoregressive" : estimator,
    architecture: {
      width: 32,
      blocks: 2,
      outputGain: 0.2,
      rawGain: 1,
      capacity: estimator === "mixture" ? "normal" : "lean",
    },
    schedule: { steps, batch: rows >= LARGE ? 512 : 256, rate: 0.005, decay: 0.2, isPatient: true },
    always: true,
  };
}

/** A quick network, whose learning curve tells whether more simulations would help. */
export function pilotCandidate(rows: number): Candidate {
  return {
    ...repairCandidate(rows),
    schedule: {
      steps: Math.round(1000 * (rows / 10_000) ** 0.55),
      batch: 256,
      rate: 0.01,
      decay: 0.1,
      isPatient: true,
    },
  };
}

/** The posterior given a repaired summary, which is close to the parameters already and needs little more. */
export function repairCandidate(rows: number): Candidate {
  return {
    style: "lean",
    estimator: "autoregressive",
    architecture: { width: 32, blocks: 2, outputGain: 0.3, rawGain: 1, capacity: "lean" },
    schedule: { steps: Math.round(Math.min(2000, 100 + rows / 8)), batch: 256, rate: 0.01, decay: 0.1 },
    always: true,
  };
}

/** The earlier version's own network, for half the steps at half the rate, which keeps most of what it knows. */
export function warmCandidate(
  demand: CandidateRequest,
  { style, architecture }: Pick<Candidate, "style" | "architecture">,
): Candidate {
  const usual = candidatesFor(demand).find((candidate) => candidate.style === style) as Candidate;
  const { steps, rate } = usual.schedule;
  return {
    ...usual,
    architecture,
    schedule: { ...usual.schedule, steps: Math.round(steps / 2), rate: rate / 2 },
    always: true,
  };
}
