/** A non-inferiority test of a candidate against the version in service, paired on the same fresh simulations. */

import { createGenerator } from "../../numerics/generator.ts";
import { getColumn, getRow, type Pairs, range } from "../../numerics/rows.ts";
import { computeMean, computeMoments } from "../../numerics/statistics.ts";
import { Layout } from "../../problem/layout.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import { sumLogScales } from "../../problem/rescaling.ts";
import { drawColumns, evaluateDensity } from "../../runtime/answer/posterior.ts";
import type { OpenedModel } from "../../runtime/model.ts";
import { applyRescalings, convertParameters, readRescalings } from "../problem/rescalings.ts";
import type { Reporter } from "../progress.ts";

export interface Comparison {
  /** Log loss is in nats. An energy score's difference is a share of the current version's score. */
  readonly score: "log loss" | "energy score";
  /** The candidate's mean extra loss, and the one-sided 95% upper confidence bound on it. */
  readonly extra: number;
  readonly bound: number;
  readonly margin: number;
  readonly isNoWorse: boolean;
}

/** The most that one simulation counts, since a truth outside a model's support has an infinite loss. */
const WORST_DIFFERENCE = 50;
/** Draws for each energy score. */
const DRAWS = 64;
/** The 95% quantile of the standard normal. */
const Z_95 = 1.645;

export function judgeDifferences(
  differences: readonly number[],
  score: Comparison["score"],
  margin: number,
): Comparison {
  const clipped = differences.map((each) => Math.max(-WORST_DIFFERENCE, Math.min(WORST_DIFFERENCE, each)) || 0);
  const { mean, sd } = computeMoments(clipped);
  const bound = mean + (Z_95 * sd) / Math.sqrt(differences.length - 1);
  return { score, extra: mean, bound, margin, isNoWorse: bound < margin };
}

/** The energy score (Gneiting and Raftery 2007): E‖Θ − θ‖ − ½ E‖Θ − Θ′‖, in units of each prior's sd. */
export function computeEnergyScore(
  draws: readonly Float32Array[],
  truth: ArrayLike<number>,
  scales: readonly number[],
): number {
  const count = draws[0].length;
  const distance = (i: number, other: (j: number) => number): number =>
    Math.hypot(...scales.map((scale, j) => (draws[j][i] - other(j)) / scale));
  return computeMean(
    range(count).map((i) => distance(i, (j) => truth[j]) - distance(i, (j) => draws[j][(i + 1) % count]) / 2),
  );
}

export async function compareModels(
  candidate: OpenedModel,
  current: OpenedModel,
  { theta, x }: Pairs,
  margin: number,
  reporter: Reporter,
): Promise<Comparison> {
  const hasDensities = [candidate, current].every(({ posterior }) => posterior.logProb);
  const { observation: fields } = candidate.model.manifest;
  const layout = new Layout(fields);
  // The rows are rescaled as the candidate's are, which may not be how the current version's are.
  const sides = [candidate, current].map((opened) => {
    const { parameters, observation } = opened.model.manifest;
    const truths = convertParameters(theta, candidate.model.manifest.parameters, parameters);
    const scales = range(theta.width).map((j) => computeMoments(getColumn(truths, j)).sd || 1);
    const own = applyRescalings({ parameters: [], observation: fields }, readRescalings({ parameters, observation }));
    return { ...opened, truths, scales, fields: own.observation, logScale: sumLogScales(parameters) };
  });
  async function computeLoss(side: (typeof sides)[number], i: number): Promise<number> {
    const { posterior, model, truths, scales, logScale } = side;
    const observation = layout.read(getRow(x, i));
    const context = await posterior.encode(toGraphInputs(side.fields, observation));
    const truth = getRow(truths, i);
    if (hasDensities) {
      const columns = Array.from(truth, (value) => Float32Array.of(value));
      return logScale - (await evaluateDensity(posterior, context, columns))[0];
    }
    const draws = await drawColumns(posterior, context, model.manifest.estimator.noise, createGenerator(i), DRAWS);
    const score = computeEnergyScore(draws, truth, scales);
    return Number.isNaN(score) ? Infinity : score;
  }
  const losses: [number, number][] = [];
  for (let i = 0; i < x.count; i++) {
    losses.push([await computeLoss(sides[0], i), await computeLoss(sides[1], i)]);
    reporter.progress?.("Comparing with the current version", i + 1, x.count);
  }
  const unit = hasDensities ? 1 : computeMean(losses.map(([, theirs]) => theirs).filter(Number.isFinite));
  const differences = losses.map(([ours, theirs]) => (ours - theirs) / unit);
  return judgeDifferences(differences, hasDensities ? "log loss" : "energy score", margin);
}
