/** Every check of a finished model. `train` and `check` both come here, so they gate on the same things. */

import { toColumns } from "../../numerics/points.ts";
import { getRow, sliceRows } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { flatNames, type Values } from "../../problem/variables.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { findLikelihoodFault } from "../../runtime/corrections/withheld.ts";
import type { OpenedModel } from "../../runtime/model.ts";
import { findStandalone } from "../fit/estimators/registry.ts";
import { runCoverageTrials } from "./coverage-trials.ts";
import type { Balance } from "./detailed-balance.ts";
import { adviseOnMisfit } from "./sections/advice.ts";
import * as coverage from "./sections/coverage.ts";
import { type ForestSection, readForest } from "./sections/forest.ts";
import type { InformationSection } from "./sections/information.ts";
import { checkLikelihood, type LikelihoodSection } from "./sections/likelihood.ts";
import { checkPriorPredictive, type PriorSection } from "./sections/prior-predictive.ts";
import { checkRangeCoverage, type RangeSection } from "./sections/range-coverage.ts";
import { checkRanks, type RankSection } from "./sections/rank-calibration.ts";
import { checkRecovery, type RecoverySection } from "./sections/recovery.ts";
import { type Case, checkVerdicts, type VerdictSection } from "./sections/verdicts.ts";
import { LEVELS, MAIN_LEVEL, runTrials, type Trial, type TrialOptions } from "./trials.ts";

export interface Assessment {
  readonly manifest: Manifest;
  /** How many were tested for coverage, and how many of those for all else. */
  readonly simulations: number;
  readonly fullTrials: number;
  readonly passed: boolean;
  /** The readings of the sections that failed. */
  readonly findings: string[];
  readonly sections: {
    readonly priorPredictive: PriorSection;
    readonly ranks: RankSection;
    readonly expectedCoverage?: coverage.ExpectedCoverageSection;
    readonly conformalCoverage: coverage.ConformalSection;
    readonly recovery: RecoverySection;
    readonly information?: InformationSection;
    readonly rangeCoverage: RangeSection;
    readonly verdicts: VerdictSection;
    readonly forest?: ForestSection;
    readonly likelihood?: LikelihoodSection;
  };
}

export interface AssessOptions extends TrialOptions {
  /** A real observation, to show among the simulated ones. */
  readonly observation?: Values | undefined;
  /** How many of the simulations get every check. The rest test coverage alone. Default: all. */
  readonly fullTrials?: number | undefined;
  /** They are rows of a table, which may repeat a parameter point. */
  readonly isTable?: boolean | undefined;
  /** The result of `testBalance`, where the model has a likelihood. */
  readonly balance?: Balance | undefined;
  /** It needs the simulator, so the caller makes it. */
  readonly information?: InformationSection;
}

/** A table calibrates on one in this many of its parameter points. */
const CALIBRATES_ONE_IN = 5;

/** Rows of a table that share a point of a continuous prior are covered or missed together, so they count once. */
function countIndependent(
  { model: { manifest }, calibration }: OpenedModel,
  trials: readonly Pick<Trial, "truth">[],
  isTable = false,
): [scores: number, runs: number] {
  const scores = calibration.sets[0].groups.reduce((sum, { length }) => sum + length, 0);
  if (manifest.parameters.every(({ integer }) => integer)) return [scores, trials.length];
  const points = Math.ceil((manifest.provenance.table?.points ?? Infinity) / CALIBRATES_ONE_IN);
  return [Math.min(scores, points), isTable ? new Set(trials.map(({ truth }) => truth.join())).size : trials.length];
}

export async function assess(opened: OpenedModel, all: AssessOptions): Promise<Assessment> {
  const { observation, fullTrials = all.x.count, isTable, balance, information } = all;
  const slice = (start: number, end?: number): TrialOptions => ({
    ...all,
    truth: sliceRows(all.truth, start, end),
    x: sliceRows(all.x, start, end),
  });
  const options = slice(0, fullTrials);
  const { x } = options;
  const { model } = opened;
  const { manifest } = model;
  const names = listQuantities(manifest).map(({ name }) => name);
  const layout = new Layout(manifest.observation);
  async function examineCase(label: string, values: Values): Promise<Case> {
    const { encoded, findings } = await opened.examine(values);
    return { label, findings, sorted: encoded.sorted };
  }
  const real = observation && (await examineCase("Your observation", observation));
  const row = new Float32Array(layout.width);
  if (observation) layout.write(observation, row);

  const trials = await runTrials(opened, options);
  const statistics = trials.map(({ findings }) => findings.local.figures.statistic);
  // An atypical observation has a large statistic by chance alone.
  const typical = [...trials.keys()].filter((i) => trials[i].findings.typicality.verdict === "pass");
  const order = typical.sort((a, b) => statistics[a] - statistics[b]);
  const cases = [
    ...(real ? [real] : []),
    await examineCase("The median simulation", layout.read(getRow(x, order[order.length >> 1] ?? 0))),
    await examineCase("The worst simulation", layout.read(getRow(x, order.at(-1) ?? 0))),
  ];
  const ranks = toColumns(trials.map((trial) => trial.ranks));
  const truths = toColumns(trials.map((trial) => [...trial.truth]));
  const isSlow = findStandalone(manifest.estimator.name)?.isSlow;
  const forCoverage = [...trials, ...(isSlow ? [] : await runCoverageTrials(opened, slice(x.count)))];
  const hasLikelihood = manifest.corrections.importance || findLikelihoodFault(manifest);
  const covered = names.map((_, j) => trials.map((trial) => trial.covered[LEVELS.indexOf(MAIN_LEVEL)][j]));
  const sections: Assessment["sections"] = {
    priorPredictive: checkPriorPredictive(layout, x, real && { row, typicality: real.findings.typicality }),
    ranks: checkRanks(names, ranks, adviseOnMisfit(trials, manifest)),
    ...(manifest.estimator.capabilities.jointDraws && {
      expectedCoverage: coverage.checkExpectedCoverage(trials.map(({ jointRank }) => jointRank)),
    }),
    conformalCoverage: coverage.checkConformal(names, forCoverage, ...countIndependent(opened, forCoverage, isTable)),
    recovery: checkRecovery(names, trials),
    ...(information && { information }),
    rangeCoverage: checkRangeCoverage(names, truths, covered, manifest.parameters),
    verdicts: checkVerdicts(flatNames(manifest.parameters), trials, cases, manifest),
    ...(manifest.provenance.forest && { forest: readForest(names, manifest.provenance.forest) }),
    ...(hasLikelihood && { likelihood: await checkLikelihood(model, options, balance) }),
  };
  const findings = Object.values(sections).flatMap(({ status, reading }) => (status === "fail" ? [reading] : []));
  return {
    manifest,
    simulations: forCoverage.length,
    fullTrials: x.count,
    passed: findings.length === 0,
    findings,
    sections,
  };
}
