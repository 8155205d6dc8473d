/** Expected coverage (Hermans et al. 2022) of the network's own regions, and the coverage of the conformal sets. */

import jStat from "jstat";
import { range } from "../../../numerics/rows.ts";
import { computeMean, computeShare } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { LEVELS, MAIN_LEVEL, type Trial } from "../trials.ts";
import { type Curve, empiricalCdf } from "./rank-calibration.ts";
import { judgeGap, type Section, simultaneousBand, standardError } from "./section.ts";

export type ExpectedCoverageSection = Section<{ band: number; covered: number; area: number }, Curve[]>;

/** `jointRanks` are the least levels at which each highest-density region holds the truth. */
export function checkExpectedCoverage(jointRanks: readonly number[]): ExpectedCoverageSection {
  const band = simultaneousBand(jointRanks.length, 1);
  const curve = empiricalCdf(jointRanks);
  const gaps = curve.map(({ at, value }) => value - at);
  const [under, over] = [-Math.min(...gaps), Math.max(...gaps)];
  const covered = computeShare(jointRanks, (rank) => rank < MAIN_LEVEL);
  const fact = `The network's own ${percent(MAIN_LEVEL)} joint regions hold the truth ${percent(covered)} of the time.`;
  const figures = { band, covered, area: 0.5 - computeMean(jointRanks) };
  const verdict = judgeGap(under, band);
  const comments = {
    pass:
      over <= band
        ? "They are right at every level, within chance."
        : "They are wider than they need be, which is the safer error.",
    warn: "They are slightly overconfident. The conformal region allows for that.",
    fail: "They are overconfident. Train with more simulations, or with --coverage-penalty 5.",
  };
  const status = verdict === "pass" && over > band ? "warn" : verdict;
  return { status, reading: `${fact} ${comments[verdict]}`, figures, plot: curve };
}

export interface LevelCoverage {
  readonly level: number;
  readonly covered: Record<string, number>;
  readonly region?: number | undefined;
  /** The standard error, from the test and the calibration together. */
  readonly error: number;
  /** The least coverage that passes. */
  readonly limit: number;
  /** A true coverage this low fails nine times in ten. */
  readonly detectable: number;
}

export type ConformalSection = Section<LevelCoverage[], undefined>;

/**
 * The chance of refusing a sound model, over all sets together. The other levels get little, since an unlucky calibration
 * set that is a few points short at 50% is no reason to refuse a model.
 */
const FALSE_REFUSALS = { main: 0.0025, others: 0.0002 };
/** The normal quantile of a power of 90%. */
const POWER_Z = 1.28;
/** The gate is meant to tell this coverage from the main level. */
const MUST_DETECT = 0.87;

/**
 * The most misses in `runs` that have a chance above `rate`. The coverage of a threshold from `scores` scores has a beta
 * distribution (Vovk 2012), so the misses are beta-binomial.
 */
function countAllowedMisses(level: number, runs: number, scores: number, rate: number): number {
  const { gammaln } = jStat;
  const logBeta = (a: number, b: number): number => gammaln(a) + gammaln(b) - gammaln(a + b);
  const [a, b] = [(1 - level) * (scores + 1), level * (scores + 1)];
  let tail = 0;
  for (let misses = runs; misses > 0; misses--) {
    const hits = runs - misses;
    tail += Math.exp(logBeta(a + misses, b + hits) - logBeta(a, b) - logBeta(misses + 1, hits + 1)) / (runs + 1);
    if (tail > rate) return misses;
  }
  return 0;
}

function describePower({ detectable }: LevelCoverage, runs: number, scores: number): string {
  const basis = `${runs} independent runs and ${scores} calibration scores`;
  const pair = `${percent(detectable)} from ${percent(MAIN_LEVEL)}`;
  if (detectable >= MUST_DETECT) return `With ${basis}, the test can tell ${pair}.`;
  const remedy = runs < scores ? "check it on" : "calibrate it on";
  return `With ${basis}, the test can tell only ${pair}. To tell more, ${remedy} more simulations.`;
}

/**
 * `scores` is how many independent calibration scores the thresholds rest on, and `runs` how many of the trials are
 * independent.
 */
export function checkConformal(
  names: readonly string[],
  trials: readonly Pick<Trial, "covered">[],
  scores: number,
  runs = trials.length,
): ConformalSection {
  const sets = trials[0].covered[0].length;
  const figures = LEVELS.map((level, k): LevelCoverage => {
    const shares = range(sets).map((j) => computeShare(trials, ({ covered }) => covered[k][j]));
    const rate = (level === MAIN_LEVEL ? FALSE_REFUSALS.main : FALSE_REFUSALS.others / (LEVELS.length - 1)) / sets;
    const limit = (runs - countAllowedMisses(level, runs, scores, rate)) / runs;
    return {
      level,
      covered: Object.fromEntries(names.map((name, j) => [name, shares[j]])),
      region: shares[names.length],
      error: Math.hypot(standardError(level, runs), standardError(level, scores)),
      limit,
      detectable: Math.max(0, limit - 0.5 / runs - POWER_Z * standardError(limit, runs)),
    };
  });
  const short = figures.flatMap(({ level, covered, region = 1, limit }) =>
    [...Object.entries(covered), ["the joint region", region] as const]
      .filter(([, share]) => share < limit)
      .map(([name, share]) => `${name} (${percent(share)} at the ${percent(level)} level)`),
  );
  const main = figures[LEVELS.indexOf(MAIN_LEVEL)];
  const shares = Object.values(main.covered);
  const span = [...new Set([Math.min(...shares), Math.max(...shares)].map((share) => percent(share)))].join(" to ");
  const reading =
    short.length > 0
      ? `The conformal sets cover too little for ${listNames(short, 4)}. Either the simulator has changed since training, or these simulations come from another prior.`
      : `The ${percent(MAIN_LEVEL)} intervals cover ${span} of the true values, and no level falls short by more than chance. ${describePower(main, runs, scores)}`;
  return { status: short.length > 0 ? "fail" : "pass", reading, figures, plot: undefined };
}
