/** Asks a finished model about simulations that it has never seen, through the code that answers users. */

import { unwrap } from "../../numerics/circle.ts";
import { createRows, getRow, joinRows, type Rows, range } from "../../numerics/rows.ts";
import { countBelow } from "../../numerics/statistics.ts";
import { Layout } from "../../problem/layout.ts";
import { findCircle } from "../../problem/priors/blocks.ts";
import { countValues } from "../../problem/variables.ts";
import { computeConformalEstimates, computeRegion } from "../../runtime/answer/amortized.ts";
import type { Summary, Verdict } from "../../runtime/answer/answer.ts";
import type { Estimates } from "../../runtime/answer/estimates.ts";
import { evaluateDensity } from "../../runtime/answer/posterior.ts";
import { listQuantities, type Quantity } from "../../runtime/answer/quantities.ts";
import { alignAngle } from "../../runtime/answer/supports/circle.ts";
import { waive } from "../../runtime/checks/finding.ts";
import { listViews } from "../../runtime/checks/local.ts";
import { combineVerdicts, type Findings } from "../../runtime/checks/validity.ts";
import type { OpenedModel } from "../../runtime/model.ts";
import { rankTruths } from "../calibrate/ranks.ts";
import type { Reporter } from "../progress.ts";
import { openStream } from "../streams.ts";

/** The levels at which coverage is tested, and the one that the readings quote. */
export const LEVELS = [0.5, 0.68, 0.8, 0.9, 0.95, 0.99];
export const MAIN_LEVEL = 0.9;
/** Where the quantiles of each posterior are kept, for its CRPS. */
const SHARES = range(16).map((k) => (k + 0.5) / 16);

/** Lists are indexed by quantity. `covered` is indexed by level first, and ends with the joint region if there is one. */
export interface Trial {
  readonly truth: Float32Array;
  readonly summaries: readonly Summary[];
  /** The posterior's quantiles at the middles of equal shares. */
  readonly quantiles: readonly Float32Array[];
  /** The share of the posterior below the truth. */
  readonly ranks: readonly number[];
  /** The share of the posterior that is likelier than the truth. */
  readonly jointRank: number;
  readonly covered: readonly (readonly boolean[])[];
  /** log q at the truth, less log q at the truth of this trial's partner. Trials pair off in order. */
  readonly preference: number | undefined;
  readonly verdict: Verdict;
  readonly findings: Findings;
}

export function covers({ intervals, categories }: Estimates, quantity: Quantity, truth: number): boolean {
  const { name } = quantity;
  if (categories && Object.hasOwn(categories, name))
    return categories[name].set.includes(categories[name].labels[truth]);
  const { lower, upper } = intervals[name];
  const [from, to, circle] = [lower ?? -Infinity, upper ?? Infinity, findCircle(quantity)];
  const value = circle ? Math.fround(unwrap(circle, (from + to) / 2, truth)) : truth;
  return value >= Math.fround(from) && value <= Math.fround(to);
}

export interface TrialOptions {
  /** Fresh simulations: their parameters and derived quantities, and their stored observations. */
  readonly truth: Rows;
  readonly x: Rows;
  readonly seed: number;
  readonly reporter: Reporter;
}

export async function runTrials(opened: OpenedModel, { truth, x, seed, reporter }: TrialOptions): Promise<Trial[]> {
  const { calibration, posterior } = opened;
  const { manifest } = opened.model;
  const quantities = listQuantities(manifest);
  const d = countValues(manifest.parameters);
  const layout = new Layout(manifest.observation);
  const generator = openStream(seed, "ranks", 1);
  const contexts: Rows[] = [];
  const trials: Omit<Trial, "jointRank">[] = [];
  for (let i = 0; i < x.count; i++) {
    const { encoded, findings } = await opened.examine(layout.read(getRow(x, i)));
    const own = getRow(truth, i);
    const partner = getRow(truth, Math.min(i ^ 1, x.count - 1));
    const both = range(d).map((j) => Float32Array.of(own[j], partner[j]));
    const logProbs = posterior.logProb && (await evaluateDensity(posterior, encoded.context, both));
    const isInRegion = (level: number): boolean[] =>
      logProbs ? [logProbs[0] >= (computeRegion(calibration, encoded, level).minLogProb ?? -Infinity)] : [];
    contexts.push(createRows(1, encoded.context.data.length, encoded.context.data));
    const aligned = own.map((value, j) => {
      const circle = findCircle(quantities[j]);
      return circle ? alignAngle(circle, encoded.sorted[j], value) : value;
    });
    // An angle's posterior is moved by whole turns to its truth, so that the two can be subtracted.
    const turns = Array.from(own, (value, j) => value - aligned[j] || 0);
    trials.push({
      truth: own,
      summaries: encoded.summaries.map(({ mean, sd, median }, j) => ({
        mean: mean + turns[j],
        sd,
        median: median + turns[j],
      })),
      quantiles: encoded.sorted.map((draws, j) =>
        Float32Array.from(SHARES, (at) => draws[Math.floor(at * draws.length)] + turns[j]),
      ),
      ranks: encoded.sorted.map((sorted, j) => {
        const below = countBelow(sorted, aligned[j]);
        const tied = sorted.lastIndexOf(aligned[j]) + 1;
        return (below + (Math.max(0, tied - below) + 1) * generator.uniform()) / (sorted.length + 1);
      }),
      covered: LEVELS.map((level) => {
        const estimates = computeConformalEstimates(quantities, calibration, encoded, level);
        return [...quantities.map((quantity, j) => covers(estimates, quantity, own[j])), ...isInRegion(level)];
      }),
      preference: logProbs && logProbs[0] - logProbs[1],
      verdict: combineVerdicts({ ...findings, information: waive(findings.information) }).verdict,
      findings,
    });
    reporter.progress?.("Testing", i + 1, x.count);
  }
  const theta = joinRows(trials.map((trial) => createRows(1, d, trial.truth.subarray(0, d))));
  const ranks = await rankTruths(
    posterior,
    manifest.estimator.noise,
    joinRows(contexts),
    theta,
    seed + 1,
    {},
    true,
    quantities,
  );
  const joint = listViews(d).findIndex((view) => view.length === 0);
  return trials.map((trial, i) => ({ ...trial, jointRank: getRow(ranks, i)[joint] }));
}
