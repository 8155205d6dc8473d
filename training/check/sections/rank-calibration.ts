/** Simulation-based calibration (Talts et al. 2018): under a correct posterior, the truth's rank is uniform. */

import { range } from "../../../numerics/rows.ts";
import { computeMean, countBelow } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { combineOpinions } from "../../../runtime/checks/finding.ts";
import { adviseOnMisfit } from "./advice.ts";
import { judgeGap, type Section, simultaneousBand } from "./section.ts";

export interface Curve {
  readonly at: number;
  readonly value: number;
}

export type RankSection = Section<{ band: number; gaps: Record<string, number> }, { name: string; curve: Curve[] }[]>;

/** The empirical distribution function of values in [0, 1], at every hundredth. */
export function empiricalCdf(values: readonly number[]): Curve[] {
  const sorted = Float64Array.from(values).sort();
  return range(101).map((k) => ({ at: k / 100, value: k === 100 ? 1 : countBelow(sorted, k / 100) / sorted.length }));
}

function diagnoseRanks(ranks: readonly number[]): string {
  // Each as a multiple of its own sd under uniform ranks.
  const shift = (computeMean(ranks) - 0.5) * Math.sqrt(12);
  const spread = (computeMean(ranks.map((rank) => (rank - 0.5) ** 2)) - 1 / 12) * Math.sqrt(180);
  if (Math.abs(shift) >= Math.abs(spread)) return shift > 0 ? "too low" : "too high";
  return spread > 0 ? "too narrow" : "too wide";
}

/** `ranks` has a list for each quantity. `advice` is given if they fail. */
export function checkRanks(
  names: readonly string[],
  ranks: readonly (readonly number[])[],
  advice = adviseOnMisfit([]),
): RankSection {
  const band = simultaneousBand(ranks[0].length, names.length);
  const each = names.map((name, j) => {
    const curve = empiricalCdf(ranks[j]).map(({ at, value }) => ({ at, value: value - at }));
    const gap = Math.max(...curve.map(({ value }) => Math.abs(value)));
    return { name, curve, gap, verdict: judgeGap(gap, band), fault: diagnoseRanks(ranks[j]) };
  });
  const off = each.filter(({ verdict }) => verdict !== "pass").sort((a, b) => b.gap - a.gap);
  const status = combineOpinions(each).verdict;
  const described = off.map(({ name, fault, gap }) => `${name} (${fault}, by ${percent(gap)} in rank)`);
  const faults = listNames(described, 4);
  const reading = {
    pass: "The true values fall among the draws as they should: every curve stays inside the band that chance allows.",
    warn: `The draws are slightly off for ${faults}. That is beyond chance but small, and the conformal intervals allow for it.`,
    fail: `The draws are miscalibrated for ${faults}. ${advice}`,
  }[status];
  const gaps = Object.fromEntries(each.map(({ name, gap }) => [name, gap]));
  return { status, reading, figures: { band, gaps }, plot: each.map(({ name, curve }) => ({ name, curve })) };
}
