/** How often the model's own verdict flags fresh simulations, and L-C2ST's view of a few observations. */

import { createGenerator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { legendre } from "../../../numerics/special.ts";
import { computeMean, computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import { percent } from "../../../numerics/values.ts";
import type { Verdict } from "../../../runtime/answer/answer.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { combineOpinions } from "../../../runtime/checks/finding.ts";
import { ORDERS, probabilityAt, viewStatistic } from "../../../runtime/checks/local.ts";
import type { Findings } from "../../../runtime/checks/validity.ts";
import type { Trial } from "../trials.ts";
import { adviseOnMisfit, CHANGED_PROBLEM } from "./advice.ts";
import type { Section } from "./section.ts";

export interface LocalView {
  readonly label: string;
  /** The parameter whose own view has the largest statistic. */
  readonly name: string;
  readonly finding: Findings["local"];
  /** The distribution function of the classifier's probability of "a draw", and the nulls' 95% band for it. */
  readonly curve: { at: number; value: number; low: number; high: number }[];
  /** The posterior's histogram, with that probability in each bin. Above ½ there are too many draws. */
  readonly bins: { from: number; to: number; share: number; probability: number }[];
}

export type VerdictSection = Section<Record<Verdict | "typicality" | "local", number>, LocalView[]>;

/** An observation to look at closely. */
export interface Case {
  readonly label: string;
  readonly findings: Findings;
  readonly sorted: readonly Float32Array[];
}

/** The section fails where more than these shares of the simulations get `fail`, or get anything but `pass`. */
const MOST_FAILED = 0.1;
const MOST_FLAGGED = 0.3;
/** It warns where the share flagged exceeds this by two standard errors. */
const USUALLY_FLAGGED = 0.05;
/** The resolution of the charts: ranks that a classifier is read at, null classifiers, and histogram bins. */
const RANKS = range(200).map((k) => legendre((k + 0.5) / 200));
const NULLS = 200;
const BINS = 24;
/** The probabilities that the curve is drawn at, from 0.2 to 0.8, and the quantiles that the histogram spans. */
const GRID = range(121).map((k) => 0.2 + k / 200);
const SPAN = [0.004, 0.996];

function viewCase({ label, findings, sorted }: Case, names: readonly string[]): LocalView {
  const { coefficients, leverage, local } = findings;
  const statistics = names.map((_, j) => viewStatistic(coefficients, j * ORDERS));
  const j = statistics.indexOf(Math.max(...statistics));
  const own = coefficients.subarray(j * ORDERS, (j + 1) * ORDERS);
  const generator = createGenerator(1);
  const nulls = range(NULLS).map(() => generator.normals(ORDERS).map((z) => z * Math.sqrt(leverage)));
  const [real, ...others] = [own, ...nulls].map((each) => RANKS.map((rank) => 1 - probabilityAt(rank, each)));
  const curve = GRID.map((at) => {
    const below = (values: readonly number[]): number => computeShare(values, (value) => value <= at);
    const [low, high] = computeQuantiles(others.map(below), [0.025, 0.975]);
    return { at, value: below(real), low, high };
  });
  const draws = sorted[j];
  const [least, greatest] = computeQuantiles(draws, SPAN);
  const width = (greatest - least) / BINS || 1;
  const bins = range(BINS).flatMap((k) => {
    const ranks = [...draws.keys()].filter(
      (i) => Math.min(BINS - 1, Math.floor((draws[i] - least) / width)) === k && draws[i] <= greatest,
    );
    const probability = computeMean(ranks.map((i) => 1 - probabilityAt(legendre((i + 0.5) / draws.length), own)));
    if (ranks.length === 0) return [];
    return [{ from: least + k * width, to: least + (k + 1) * width, share: ranks.length / draws.length, probability }];
  });
  return { label, name: names[j], finding: local, curve, bins };
}

export function checkVerdicts(
  parameters: readonly string[],
  trials: readonly Trial[],
  cases: Case[],
  manifest?: Manifest,
): VerdictSection {
  const shareWith = (verdict: Verdict): number => computeShare(trials, (trial) => trial.verdict === verdict);
  const flaggedBy = (check: "typicality" | "local" | "failures"): number =>
    computeShare(trials, ({ findings }) => findings[check].verdict !== "pass");
  const [pass, warn, fail] = [shareWith("pass"), shareWith("warn"), shareWith("fail")];
  const figures = { pass, warn, fail, typicality: flaggedBy("typicality"), local: flaggedBy("local") };
  // Only these two checks speak against the model. A warning of failed runs is right to be given, however often.
  const faults = trials.map(({ findings }) => combineOpinions([findings.typicality, findings.local]).verdict);
  const flagged = computeShare(faults, (verdict) => verdict !== "pass");
  const isBad = fail > MOST_FAILED || flagged > MOST_FLAGGED;
  const isUsual = flagged <= USUALLY_FLAGGED + 2 * Math.sqrt(USUALLY_FLAGGED / trials.length);
  const advice =
    figures.local >= figures.typicality
      ? `Mostly the network is found inaccurate. ${adviseOnMisfit(trials, manifest)}`
      : `Mostly the observations are found atypical, so ${CHANGED_PROBLEM}`;
  const cut = flaggedBy("failures");
  const aside =
    cut > 0
      ? ` ${percent(cut)} lie against parameters where runs failed, which only a change to the simulator or the prior can mend.`
      : "";
  return {
    status: isBad ? "fail" : isUsual && cut <= USUALLY_FLAGGED ? "pass" : "warn",
    reading: `Of fresh simulations, ${percent(warn)} get "warn" and ${percent(fail)} get "fail". ${isUsual && !isBad ? "A perfect model flags 2% to 3% by chance." : advice}${aside}`,
    figures,
    plot: cases.map((each) => viewCase(each, parameters)),
  };
}
