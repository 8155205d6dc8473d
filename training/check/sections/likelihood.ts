/** A likelihood that does not match its simulator would turn right answers into confident wrong ones. */

import { getRow, type Rows } from "../../../numerics/rows.ts";
import { computeShare } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { Layout } from "../../../problem/layout.ts";
import { listQuantities } from "../../../runtime/answer/quantities.ts";
import type { Model } from "../../../runtime/model.ts";
import type { Reporter } from "../../progress.ts";
import { covers } from "../trials.ts";
import { STANDARD_ERRORS } from "./coverage.ts";
import type { Section } from "./section.ts";

export type LikelihoodSection = Section<{ level: number; applied: number; covered: Record<string, number> }, undefined>;

/** In the middle, so that intervals which are too wide show as clearly as those too narrow. */
const LEVEL = 0.7;
const MOST_TRIALS = 150;

export async function checkLikelihood(
  model: Model,
  truth: Rows,
  x: Rows,
  reporter: Reporter,
): Promise<LikelihoodSection> {
  const quantities = listQuantities(model.manifest);
  const layout = new Layout(model.manifest.observation);
  const count = Math.min(MOST_TRIALS, x.count);
  const hits: boolean[][] = [];
  for (let i = 0; i < count; i++) {
    const answer = await model.infer(layout.read(getRow(x, i)), {
      draws: 0,
      level: LEVEL,
      seed: i,
      correct: "importance",
    });
    if (answer.correction?.applied)
      hits.push(quantities.map(({ name }, j) => covers(answer, name, getRow(truth, i)[j])));
    reporter.progress?.("Testing the likelihood", i + 1, count);
  }
  const shares = quantities.map((_, j) => computeShare(hits, (row) => row[j]));
  const allowed = STANDARD_ERRORS * Math.sqrt((LEVEL * (1 - LEVEL)) / hits.length);
  // An interval with whole ends holds more than its level.
  const off = quantities.flatMap(({ name, integer }, j) =>
    shares[j] < LEVEL - allowed || (!integer && shares[j] > LEVEL + allowed) ? [`${name} (${percent(shares[j])})`] : [],
  );
  const applied = hits.length / count;
  const base = {
    figures: { level: LEVEL, applied, covered: Object.fromEntries(quantities.map(({ name }, j) => [name, shares[j]])) },
    plot: undefined,
  };
  if (off.length > 0) {
    const reading = `The likelihood does not match the simulator: after importance sampling, ${percent(LEVEL)} intervals have the wrong coverage for ${listNames(off, 4)}. Mend logLikelihood.`;
    return { status: "fail", reading, ...base };
  }
  const fact = `Importance sampling is reliable on ${percent(applied)} of ${count} fresh simulations`;
  if (applied >= 0.7)
    return { status: "pass", reading: `${fact}, and its intervals then cover as they should.`, ...base };
  return {
    status: "warn",
    reading: `${fact} only. Either the network is far off, or the likelihood does not match the simulator.`,
    ...base,
  };
}
