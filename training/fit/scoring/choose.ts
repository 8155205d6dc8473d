/** Lets validation choose between a network that answers directly and one that answers after Fisher scoring. */

import { type Pairs, slicePairs } from "../../../numerics/rows.ts";
import { computeMoments, computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import { hasGiven } from "../../../problem/given.ts";
import { countValues, type Variable } from "../../../problem/variables.ts";
import { type Candidate, type CandidateRequest, scoredCandidate, startingCandidate } from "../candidates.ts";
import type { Emulator } from "../emulator/fit.ts";
import { DivergenceError } from "../optimise/minimise.ts";
import { directPosterior, type TensorPosterior } from "../posterior.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Selection, Trained } from "../select.ts";
import { fitScored, type Scored, type ScoringOptions } from "./candidate.ts";
import { computeGains, heldOutLogProbs } from "./compare.ts";
import { frameSize } from "./frame.ts";
import { type Trial, tryScoring } from "./trial.ts";

export interface Choice {
  readonly posterior: TensorPosterior;
  /** The network that sees the observation itself. After scoring, it is the one that scoring starts from. */
  readonly direct: Trained;
  /** Wherever it fits well, whether or not the posterior uses it. */
  readonly emulator?: Emulator | undefined;
  /** The same, even where it fits too poorly to be published. Its residuals still serve the checks. */
  readonly tried?: Emulator | undefined;
  readonly scoring?: {
    readonly trained: Trained;
    readonly steps: number;
    /** Nats per held-out run, over the direct network. */
    readonly gain: number;
    /** Multiplications for each observation, roughly. */
    readonly cost: number;
  };
}

/** With fewer, validation has too few runs to choose by. */
const LEAST_RUNS = 1000;
/** Beyond these, a step of scoring costs more than a whole answer should. */
const LIMITS = { parameters: 32, values: 5000, setColumns: 4 };
/**
 * Nats by which a typical run's Laplace approximation may trail the first network, before anything is fitted to it. A
 * sound emulator may trail by as much for each parameter, where the posterior is far from a Gaussian.
 */
const MOST_DEFICIT = 0.3;
/** A run is missed if it trails by these nats. Scoring finds one mode, so it misses many where there are several. */
const MISSED = { nats: 3, mostShare: 0.1 };
/** Nats that scoring must gain, beyond chance, to be worth its time in every answer. */
const LEAST_GAIN = 0.03;
/**
 * Nats for each parameter that scoring may lose where some values are given. Validation sees only the simulated designs.
 * Scoring also holds on others, since it sees a design only through its information, and a direct network does not.
 */
const GIVEN_ALLOWANCE = 0.05;
/** Multiplications for scoring the simulations, which then takes under a minute. */
const SCORING_WORK = 1e12;
/** Numbers in the largest table that scoring makes. */
const MOST_TABLE_VALUES = 2 ** 26;
/** Neither limit takes a stage below this many runs. */
const ENOUGH_RUNS = 10_000;

/**
 * Nats beyond what the direct networks are likely to gain from their full training, which is then skipped. A set's first
 * network is trained least, so it has the most to gain.
 */
const decisiveGain = (parameters: number, { collections = [] }: CandidateRequest): number =>
  (0.4 + 0.05 * parameters) * (collections.some(({ kind }) => kind === "set") ? 3 : 1);

export function canScore({ layout, parameters }: Preprocessing, runs: number): boolean {
  const records = layout.parts.flatMap(({ collection }) => collection?.records ?? []);
  const countEmulated = (fields: readonly Variable[]): number => countValues(fields.filter(({ given }) => !given));
  const values = records.reduce(
    (sum, { max, fields }) => sum + max * countEmulated(fields),
    countEmulated(layout.plain),
  );
  return (
    runs >= LEAST_RUNS &&
    parameters.standard !== undefined &&
    parameters.continuous <= LIMITS.parameters &&
    values <= LIMITS.values &&
    records.every(({ kind, fields }) => kind !== "set" || countEmulated(fields) <= LIMITS.setColumns)
  );
}

function assessGains(gains: Float32Array, allowance: number): { gain: number; isBetter: boolean; why: string } {
  const { mean: gain, sd } = computeMoments(gains);
  const error = sd / Math.sqrt(gains.length);
  const missed = computeShare([...gains], (each) => each < -MISSED.nats);
  if (missed > MISSED.mostShare) {
    const why = `it misses ${Math.round(100 * missed)}% of the validation runs, as it does where there are several modes`;
    return { gain, isBetter: false, why };
  }
  if (gain > LEAST_GAIN + 2 * error)
    return { gain, isBetter: true, why: `it validated better by ${gain.toFixed(2)} nats` };
  if (allowance > 0 && gain > -allowance)
    return {
      gain,
      isBetter: true,
      why: "it validated about as well, and holds better on designs unlike the simulated ones",
    };
  return { gain, isBetter: false, why: "it validated no better" };
}

export async function chooseDirect(
  preprocessing: Preprocessing,
  selection: Selection,
  candidates: readonly Candidate[],
): Promise<Choice> {
  const direct = await selection.best(candidates);
  return { direct, posterior: directPosterior(preprocessing, direct) };
}

/** Every stage validates on the last runs, so those are the ones to keep. */
const lastRuns = (pairs: Pairs, most: number): Pairs =>
  slicePairs(pairs, Math.max(0, pairs.x.count - Math.max(ENOUGH_RUNS, Math.floor(most))));

type Dropped = { readonly why: string } & Pick<Choice, "emulator" | "tried">;

async function tryCandidate(
  options: ScoringOptions,
  first: TensorPosterior,
  request: CandidateRequest,
): Promise<(Scored & Trial) | Dropped> {
  const { pairs, reporter } = options;
  try {
    const trial = await tryScoring(options, first);
    const { recorded } = trial.emulator;
    if (recorded > 0)
      reporter.note?.(
        `The emulator learned ${recorded} of the observed values without their noise, from their own draws of "random".`,
      );
    const deficit = -computeQuantiles(trial.gains, [0.5])[0];
    if (!(deficit < MOST_DEFICIT)) {
      const fitsWell = trial.emulator.isNormal && deficit < MOST_DEFICIT * pairs.theta.width;
      const emulator = fitsWell ? trial.emulator : undefined;
      return {
        why: "the fit on an emulator tells less of the parameters than the network does",
        emulator,
        tried: trial.emulator,
      };
    }
    const own = lastRuns(pairs, Math.min(SCORING_WORK / trial.cost, MOST_TABLE_VALUES / frameSize(pairs.theta.width)));
    return {
      ...trial,
      ...(await fitScored(
        options,
        trial,
        own,
        scoredCandidate({ ...request, rows: own.x.count }, hasGiven(options.preprocessing.layout.fields)),
      )),
    };
  } catch (error) {
    if (error instanceof DivergenceError) return { why: "its fit diverged" };
    throw error;
  }
}

export async function chooseWithScoring(
  given: ScoringOptions,
  selection: Selection,
  candidates: readonly Candidate[],
  request: CandidateRequest,
): Promise<Choice> {
  const { preprocessing, pairs, effort, reporter } = given;
  const options = { ...given, pairs: lastRuns(pairs, MOST_TABLE_VALUES / pairs.x.width) };
  const start = await selection.fit(startingCandidate(candidates[0], request));
  const scored = await tryCandidate(options, directPosterior(preprocessing, start), request);
  if ("why" in scored) {
    reporter.note?.(`Dropped Fisher scoring, because ${scored.why}.`);
    return {
      ...(await chooseDirect(preprocessing, selection, candidates)),
      emulator: scored.emulator,
      tried: scored.tried,
    };
  }

  const { posterior, trained, emulator, steps, cost, baseline } = scored;
  const logProbs = await heldOutLogProbs(options, posterior);
  const allowance = hasGiven(preprocessing.layout.fields) ? GIVEN_ALLOWANCE * pairs.theta.width : 0;
  let outcome = assessGains(computeGains(logProbs, baseline), allowance);
  // With normal residuals the emulator has the right likelihood, so a direct network could at best draw level.
  const isSafe = (allowance > 0 && emulator.isNormal) || outcome.gain > decisiveGain(pairs.theta.width, request);
  const isDecided = outcome.isBetter && isSafe && effort !== "thorough";
  if (!isDecided) {
    const rival = await chooseDirect(preprocessing, selection, candidates);
    outcome = assessGains(computeGains(logProbs, await heldOutLogProbs(options, rival.posterior)), allowance);
    if (!outcome.isBetter) {
      reporter.note?.(`Dropped Fisher scoring, because ${outcome.why}.`);
      return { ...rival, emulator, tried: emulator };
    }
  }
  reporter.note?.(`Chose Fisher scoring, with ${steps} steps, because ${outcome.why}.`);
  return { posterior, direct: start, emulator, tried: emulator, scoring: { trained, steps, gain: outcome.gain, cost } };
}
