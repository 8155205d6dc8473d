/** Every check of a finished model. `train` and `check` both come here, so they gate on the same things. */

import { toColumns } from "../../numerics/points.ts";
import { getRow } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { flatNames, type Values } from "../../problem/variables.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import type { OpenedModel } from "../../runtime/model.ts";
import * as coverage from "./sections/coverage.ts";
import { type ForestSection, readForest } from "./sections/forest.ts";
import { checkLikelihood, type LikelihoodSection } from "./sections/likelihood.ts";
import { checkPriorPredictive, type PriorSection } from "./sections/prior-predictive.ts";
import { checkRangeCoverage, type RangeSection } from "./sections/range-coverage.ts";
import { checkRanks, type RankSection } from "./sections/rank-calibration.ts";
import { checkRecovery, type RecoverySection } from "./sections/recovery.ts";
import { type Case, checkVerdicts, type VerdictSection } from "./sections/verdicts.ts";
import { LEVELS, MAIN_LEVEL, runTrials, type TrialOptions } from "./trials.ts";

export interface Assessment {
  readonly manifest: Manifest;
  readonly simulations: number;
  readonly passed: boolean;
  /** The readings of the sections that failed. */
  readonly findings: string[];
  readonly sections: {
    readonly priorPredictive: PriorSection;
    readonly ranks: RankSection;
    readonly expectedCoverage?: coverage.ExpectedCoverageSection;
    readonly conformalCoverage: coverage.ConformalSection;
    readonly recovery: RecoverySection;
    readonly rangeCoverage: RangeSection;
    readonly verdicts: VerdictSection;
    readonly forest?: ForestSection;
    readonly likelihood?: LikelihoodSection;
  };
}

export interface AssessOptions extends TrialOptions {
  /** A real observation, to show among the simulated ones. */
  readonly observation?: Values | undefined;
}

export async function assess(opened: OpenedModel, options: AssessOptions): Promise<Assessment> {
  const { x, observation } = options;
  const { model, calibration } = opened;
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
  const calibrated = calibration.sets[0].groups.reduce((sum, { length }) => sum + length, 0);
  const covered = names.map((_, j) => trials.map((trial) => trial.covered[LEVELS.indexOf(MAIN_LEVEL)][j]));
  const sections: Assessment["sections"] = {
    priorPredictive: checkPriorPredictive(layout, x, real && { row, typicality: real.findings.typicality }),
    ranks: checkRanks(names, ranks),
    ...(manifest.estimator.capabilities.jointDraws && {
      expectedCoverage: coverage.checkExpectedCoverage(trials.map(({ jointRank }) => jointRank)),
    }),
    conformalCoverage: coverage.checkConformal(names, trials, calibrated),
    recovery: checkRecovery(names, trials),
    rangeCoverage: checkRangeCoverage(names, truths, covered, manifest.parameters),
    verdicts: checkVerdicts(flatNames(manifest.parameters), trials, cases),
    ...(manifest.provenance.forest && { forest: readForest(names, manifest.provenance.forest) }),
    ...(manifest.corrections.importance && { likelihood: await checkLikelihood(model, options) }),
  };
  const findings = Object.values(sections).flatMap(({ status, reading }) => (status === "fail" ? [reading] : []));
  return { manifest, simulations: x.count, passed: findings.length === 0, findings, sections };
}
