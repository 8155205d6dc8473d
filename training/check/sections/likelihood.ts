/** A likelihood that does not match its simulator would turn right answers into confident wrong ones. */

import { getRow } from "../../../numerics/rows.ts";
import { computeShare } from "../../../numerics/statistics.ts";
import { listNames, percent } from "../../../numerics/values.ts";
import { Layout } from "../../../problem/layout.ts";
import { listQuantities } from "../../../runtime/answer/quantities.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { findLikelihoodFault } from "../../../runtime/corrections/withheld.ts";
import type { Model } from "../../../runtime/model.ts";
import type { Balance, Imbalance } from "../detailed-balance.ts";
import { covers, type TrialOptions } from "../trials.ts";
import { type Section, standardError } from "./section.ts";

export type LikelihoodSection = Section<
  { level: number; applied: number; covered: Record<string, number>; balance?: Balance | undefined },
  undefined
>;
type Reading = Pick<LikelihoodSection, "status" | "reading">;

/** In the middle, so that intervals which are too wide show as clearly as those too narrow. */
const LEVEL = 0.7;
/** Each trial runs importance sampling, which is costly. */
const MOST_TRIALS = 150;
/** The share of the trials on which importance sampling must be reliable, for a pass. */
const LEAST_APPLIED = 0.7;
/** Wide, because each quantity is one more chance of a false alarm. */
const STANDARD_ERRORS = 4.5;
/**
 * Enough runs make any approximation significant, so a likelihood fails only where its variance is off by `width`, which
 * is 5% of its sd, or it is shifted by `shift` sds. Rounding may make a few runs `impossible`.
 */
const FAILING = { width: 0.1, shift: 0.1, impossible: 0.05 };
/** The imbalance of an sd that is 20% too small, which the test is meant to find. */
const MUST_DETECT = 0.3;

const MISMATCH = "The likelihood does not match the simulator";

/** Failed runs and moving bounds cut the prior in ways that its density need not show. */
const isPriorCut = ({ provenance, corrections }: Manifest): boolean =>
  provenance.failures !== undefined || corrections.importance?.moves === false;

/** What the test of detailed balance shows. Where the prior `isCut`, only the likelihood is judged. */
export function readBalance({ runs, impossible, critical, parameters }: Balance, isCut: boolean): Reading {
  const mend = (culprit: string): string => `Mend ${culprit}, and train again.`;
  if (impossible.likelihood > FAILING.impossible) {
    const fact = `at the true parameters, its log is not finite for ${percent(impossible.likelihood)} of ${runs} runs`;
    return { status: "fail", reading: `${MISMATCH}: ${fact}. ${mend("logLikelihood")}` };
  }
  const isFound = ({ z }: Imbalance): boolean => Math.abs(z) > critical;
  const flaws = Object.entries(parameters).flatMap(([name, { width, shift, spread, ownShift, ownSpread }]) => {
    const offsets = [
      { whole: shift, own: ownShift, ways: ["too low", "too high"] },
      {
        whole: spread,
        own: ownSpread,
        ways: ["too near the middle of its prior", "too far from the middle of its prior"],
      },
    ].flatMap(({ whole, own, ways }) => {
      // Only a flaw that the likelihood shows without the prior, by half as much at least, is put down to it.
      const isOwn = own.size / whole.size > 0.5 && (!isCut || isFound(own));
      if (!isFound(whole) || (isCut && !isOwn)) return [];
      const text = `puts ${name} ${ways[Number(whole.size > 0)]}`;
      return [{ text, isOwn, isLarge: Math.abs(whole.size) > FAILING.shift }];
    });
    const text = `is ${width.size > 0 ? "too narrow" : "too wide"} in ${name}`;
    return [
      ...(isFound(width) ? [{ text, isOwn: true, isLarge: Math.abs(width.size) > FAILING.width }] : []),
      ...offsets,
    ];
  });
  const list = (some: typeof flaws): string =>
    listNames(
      some.map(({ text }) => text),
      4,
    );
  const large = flaws.filter(({ isLarge }) => isLarge);
  const own = large.filter(({ isOwn }) => isOwn);
  if (own.length > 0)
    return { status: "fail", reading: `${MISMATCH}: on ${runs} runs, it ${list(own)}. ${mend("logLikelihood")}` };
  if (large.length > 0 || impossible.prior > FAILING.impossible) {
    const fact =
      large.length > 0 ? `the posterior ${list(large)}` : `its log is not finite for ${percent(impossible.prior)}`;
    const reading = `The prior's density does not match the parameters of ${runs} runs: ${fact}. Either logPrior is wrong, or the runs come from another prior.`;
    return { status: "fail", reading };
  }
  if (flaws.length > 0)
    return {
      status: "warn",
      reading: `The likelihood is close to the simulator's, but not exact: it ${list(flaws)}, slightly.`,
    };
  const detectable = Math.min(...Object.values(parameters).map(({ width }) => width.detectable));
  const caveat = detectable > MUST_DETECT ? ", though so few could miss an sd that is 20% off" : "";
  return { status: "pass", reading: `The likelihood matches the simulator on ${runs} runs${caveat}.` };
}

/** Whether the correction itself works: its weights are reliable, and its intervals cover. */
async function checkImportance(model: Model, { truth, x, reporter }: TrialOptions): Promise<LikelihoodSection> {
  const quantities = listQuantities(model.manifest);
  const layout = new Layout(model.manifest.observation);
  const count = Math.min(MOST_TRIALS, x.count);
  const hits: boolean[][] = [];
  for (let i = 0; i < count; i++) {
    const observation = layout.read(getRow(x, i));
    const answer = await model.infer(observation, { draws: 0, level: LEVEL, seed: i, correct: "importance" });
    if (answer.correction?.applied)
      hits.push(quantities.map((quantity, j) => covers(answer, quantity, getRow(truth, i)[j])));
    reporter.progress?.("Testing importance sampling", i + 1, count);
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
    const fact = `After importance sampling, ${percent(LEVEL)} intervals have the wrong coverage for ${listNames(off, 4)}.`;
    if (model.manifest.provenance.failures)
      return { status: "warn", reading: `${fact} The weights do not know where the simulator's runs fail.`, ...base };
    const reading = `${fact} Either the likelihood does not match the simulator, or the network misses a mode.`;
    return { status: "fail", reading, ...base };
  }
  const fact = `Importance sampling is reliable on ${percent(applied)} of ${count} fresh simulations`;
  if (applied >= LEAST_APPLIED)
    return { status: "pass", reading: `${fact}, and its intervals then cover as they should.`, ...base };
  const reading = `${fact} only. Either the network is far off, or the likelihood does not match the simulator.`;
  return { status: "warn", reading, ...base };
}

export async function checkLikelihood(
  model: Model,
  options: TrialOptions,
  balance: Balance | undefined,
): Promise<LikelihoodSection> {
  const fault = findLikelihoodFault(model.manifest);
  const read = fault
    ? { status: "fail" as const, reading: fault }
    : balance && readBalance(balance, isPriorCut(model.manifest));
  if (read?.status === "fail")
    return { ...read, figures: { level: LEVEL, applied: 0, covered: {}, balance }, plot: undefined };
  const section = await checkImportance(model, options);
  const figures = { ...section.figures, balance };
  if (!read || section.status === "fail") return { ...section, figures };
  const status = read.status === "pass" ? section.status : read.status;
  return { ...section, status, reading: `${read.reading} ${section.reading}`, figures };
}
