/** Expected coverage (Hermans et al. 2022) of the network's own regions, and the coverage of the conformal sets. */

import { computeMean, computeShare } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { LEVELS, MAIN_LEVEL, type Trial } from "../trials.ts";
import { type Curve, empiricalCdf } from "./rank-calibration.ts";
import { judgeGap, type Section, simultaneousBand } from "./section.ts";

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
}

export type ConformalSection = Section<LevelCoverage[], undefined>;

/** Wide, because each quantity and level is one more chance of a false alarm. */
export const STANDARD_ERRORS = 4.5;
/** Misses that are always allowed. At a high level, a few are many standard errors, though not improbable. */
const SPARE_MISSES = 3;

/** `scores` is how many calibration scores the thresholds rest on. */
export function checkConformal(names: readonly string[], trials: readonly Trial[], scores: number): ConformalSection {
  const figures = LEVELS.map((level, k): LevelCoverage => {
    const shares = trials[0].covered[k].map((_, j) => computeShare(trials, ({ covered }) => covered[k][j]));
    return {
      level,
      covered: Object.fromEntries(names.map((name, j) => [name, shares[j]])),
      region: shares[names.length],
      error: Math.sqrt(level * (1 - level) * (1 / trials.length + 1 / scores)),
    };
  });
  const short = figures.flatMap(({ level, covered, region = 1, error }) =>
    [...Object.entries(covered), ["the joint region", region] as const]
      .filter(([, share]) => share < level - STANDARD_ERRORS * error - SPARE_MISSES / trials.length)
      .map(([name, share]) => `${name} (${percent(share)} at the ${percent(level)} level)`),
  );
  const main = Object.values(figures[LEVELS.indexOf(MAIN_LEVEL)].covered);
  const span = [...new Set([Math.min(...main), Math.max(...main)].map((share) => percent(share)))].join(" to ");
  const reading =
    short.length > 0
      ? `The conformal sets cover too little for ${listNames(short, 4)}. Either the simulator has changed since training, or these simulations come from another prior.`
      : `The ${percent(MAIN_LEVEL)} intervals cover ${span} of the true values, and no level falls short by more than chance.`;
  return { status: short.length > 0 ? "fail" : "pass", reading, figures, plot: undefined };
}
