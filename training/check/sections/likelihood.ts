/** A likelihood that does not match its simulator would turn right answers into confident wrong ones. */

import { getRow } from "../../../numerics/rows.ts";
import { computeShare } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { Layout } from "../../../problem/layout.ts";
import { listQuantities } from "../../../runtime/answer/quantities.ts";
import type { Model } from "../../../runtime/model.ts";
import { covers, type TrialOptions } from "../trials.ts";
import { STANDARD_ERRORS } from "./coverage.ts";
import { type Section, standardError } from "./section.ts";

export type LikelihoodSection = Section<{ level: number; applied: number; covered: Record<string, number> }, undefined>;

/** In the middle, so that intervals which are too wide show as clearly as those too narrow. */
const LEVEL = 0.7;
/** Each trial runs importance sampling, which is costly. */
const MOST_TRIALS = 150;
/** The share of the trials on which importance sampling must be reliable, for a pass. */
const LEAST_APPLIED = 0.7;

export async function checkLikelihood(model: Model, { truth, x, reporter }: TrialOptions): Promise<LikelihoodSection> {
  const quantities = listQuantities(model.manifest);
  const layout = new Layout(model.manifest.observation);
  const count = Math.min(MOST_TRIALS, x.count);
  const hits: boolean[][] = [];
  for (let i = 0; i < count; i++) {
    const observation = layout.read(getRow(x, i));
    const answer = await model.infer(observation, { draws: 0, level: LEVEL, seed: i, correct: "importance" });
    if (answer.correction?.applied)
      hits.push(quantities.map(({ name }, j) => covers(answer, name, getRow(truth, i)[j])));
    reporter.progress?.("Testing the likelihood", i + 1, count);
  }
  const shares = quantities.map((_, j) => computeShare(hits, (row) => row[j]));
  const allowed = STANDARD_ERRORS * standardError(LEVEL, hits.length);
  // An interval with integer ends holds more than its level.
  const off = quantities.flatMap(({ name, integer }, j) =>
    shares[j] < LEVEL - allowed || (!integer && shares[j] > LEVEL + allowed) ? [`${name} (${percent(shares[j])})`] : [],
  );
  const applied = hits.length / count;
  const covered = Object.fromEntries(quantities.map(({ name }, j) => [name, shares[j]]));
  const base = { figures: { level: LEVEL, applied, covered }, plot: undefined };
  if (off.length > 0) {
    const reading = `The likelihood does not match the simulator: after importance sampling, ${percent(LEVEL)} intervals have the wrong coverage for ${listNames(off, 4)}. Mend logLikelihood.`;
    return { status: "fail", reading, ...base };
  }
  const fact = `Importance sampling is reliable on ${percent(applied)} of ${count} fresh simulations`;
  if (applied >= LEAST_APPLIED)
    return { status: "pass", reading: `${fact}, and its intervals then cover as they should.`, ...base };
  const reading = `${fact} only. Either the network is far off, or the likelihood does not match the simulator.`;
  return { status: "warn", reading, ...base };
}
