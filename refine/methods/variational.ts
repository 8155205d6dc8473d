/**
 * Variational boosting (Miller, Foti and Adams 2017), for a problem with a likelihood. Low-rank Gaussians are added to
 * q while they raise the ELBO, E_q [log π − log q]. Pareto smoothed importance sampling (Vehtari et al. 2024) then
 * corrects the draws, and its k̂ and a Wasserstein bound say whether to believe them.
 */

import type { Generator } from "../../numerics/generator.ts";
import { Gaussian, type Mixture, mixtureLogDensity, sampleMixture, widenMixture } from "../../numerics/mixture.ts";
import {
  computeColumnMoments,
  type LogDensity,
  type Point,
  resampleItems,
  toColumns,
  toPoints,
} from "../../numerics/points.ts";
import { kHatLimit, psis, type Smoothed } from "../../numerics/psis.ts";
import { argMin, logSumExp } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { createCoordinates } from "../../problem/unbounded.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import { evaluateLikelihood } from "../../runtime/corrections/likelihood.ts";
import { exportLikelihood } from "../../training/export/likelihood.ts";
import { describeSchema } from "../../training/problem/describe.ts";
import type { Reporter } from "../../training/progress.ts";
import { RESERVE } from "../budgeted-simulator.ts";
import type { Method, Result } from "../method.ts";
import { refuseUnlessContinuous } from "../space.ts";
import { keepAllowed } from "../start.ts";
import { type Boosted, boost } from "../variational/boost.ts";
import { computeBounds, judgeBound } from "../variational/diagnostics.ts";

/** The `fit` draws assess it and give the answer. The `broad` and `near` ones are candidates for a component's mean. */
const DRAWS = { fit: 10_000, broad: 4000, near: 500 };
/** Boosting stops at `components`, or once `misses` new ones have failed to raise the ELBO by `leastGain`. */
const BOOSTING = { components: 8, rank: 6, misses: 2, leastGain: 0.005 };
/** A component starts where log(posterior / q) is `leastLogRatio` or more. It starts narrow, and nearly diagonal. */
const INITIAL = { leastLogRatio: 0.3, scale: 0.7, factors: 0.1 };
/** Above this effective share of the draws, the tail of the weights is mere rounding, and k̂ means nothing. */
const NEARLY_EQUAL = 0.9;

interface Assessed extends Boosted, Smoothed {
  readonly draws: Point[];
  readonly elbo: number;
  readonly divergence: number;
}

async function assess(target: LogDensity, boosted: Boosted, generator: Generator): Promise<Assessed> {
  const draws = sampleMixture(boosted.mixture, DRAWS.fit, generator);
  const logs = await target(draws);
  const ratios = draws.map((point, i) => logs[i] - mixtureLogDensity(boosted.mixture, point));
  return { ...boosted, ...psis(ratios), ...computeBounds(ratios.filter(Number.isFinite)), draws };
}

/** `broad` are draws from wherever the posterior might be. */
export async function fitVariational(
  target: LogDensity,
  broad: readonly Point[],
  generator: Generator,
  reporter: Reporter,
): Promise<Assessed> {
  const d = broad[0].length;
  const logs = await target(broad);
  if (!Array.from(logs).some(Number.isFinite))
    throw new Error("The likelihood is 0 at every parameter value that was tried.");
  async function addComponent(frozen: Mixture, mean: Point, scale: Point): Promise<Assessed> {
    const rank = Math.min(d - 1, BOOSTING.rank);
    const factors = scale.map((size) => [...generator.normals(rank)].map((z) => INITIAL.factors * size * z));
    reporter.progress?.("Adding components", frozen.length, BOOSTING.components);
    return assess(target, await boost(target, frozen, { mean, scale, factors }, generator), generator);
  }
  const mode = argMin(broad, (_, i) => -logs[i]);
  const firstScale = computeColumnMoments(broad).sd.map((sd) => sd / 4);
  let fit = await addComponent([], mode, firstScale);
  for (let misses = 0; misses < BOOSTING.misses && fit.mixture.length < BOOSTING.components; ) {
    // The next component starts where the posterior most exceeds the fit. That is measured against a widened fit with a
    // floor, or the far tails would always win.
    const { mixture, logMean } = fit;
    const wide = widenMixture(mixture, 2);
    const logFloor = mixtureLogDensity(wide, mixture[0].mean) - 6 - d;
    const near = sampleMixture(wide, DRAWS.near, generator);
    const candidates = [...broad, ...near];
    const logTargets = [...Array.from(logs), ...Array.from(await target(near))];
    const computeCost = (point: Point, i: number): number =>
      logTargets[i] - logMean - mixtureLogDensity(mixture, point) < INITIAL.leastLogRatio
        ? Infinity
        : logSumExp([mixtureLogDensity(wide, point), logFloor]) - logTargets[i];
    const centre = argMin(candidates, computeCost);
    if (computeCost(centre, candidates.indexOf(centre)) === Infinity) break;
    const nearest = argMin(mixture, (each) => -each.logDensity(centre));
    const scale = nearest.covariance.map((row, j) => INITIAL.scale * Math.sqrt(row[j]));
    const next = await addComponent(mixture, centre, scale);
    if (next.elbo > fit.elbo + BOOSTING.leastGain) fit = next;
    else misses++;
  }
  return fit;
}

function diagnose(fit: Assessed): Omit<Result, "points"> {
  const { mixture, draws, kHat, divergence, effectiveSize, elbo, rHat } = fit;
  const { sd } = computeColumnMoments(draws);
  const standardised = mixture.map(({ weight, mean, covariance }) => {
    const centre = mean.map((value, j) => value / sd[j]);
    const scaled = covariance.map((row, i) => row.map((value, j) => value / (sd[i] * sd[j])));
    return new Gaussian(weight, centre, scaled);
  });
  const { bound, limit, opinion } = judgeBound(standardised, divergence);
  const missesPart = kHat > kHatLimit(DRAWS.fit) && effectiveSize < NEARLY_EQUAL * DRAWS.fit;
  const reason = `The fit misses part of the posterior (k̂ = ${brief(kHat)}). Reparameterise the problem, or try --method neural-proposal.`;
  const ofWeights = { kHat, kHatLimit: kHatLimit(DRAWS.fit), effectiveSampleSize: effectiveSize };
  const ofFit = { components: mixture.length, elbo, logEvidence: fit.logMean, rHat };
  return {
    opinions: [missesPart ? { verdict: "fail", reason } : opinion],
    unsettled: [!fit.isSettled && `the optimiser was still moving (R̂ = ${brief(rHat)})`],
    diagnostics: { ...ofWeights, wassersteinBound: bound, wassersteinLimit: limit, ...ofFit },
  };
}

export const variational: Method = {
  budget: () => ({ usual: 200, least: 0 }),
  usesLikelihood: true,
  refusal: (schema) => (schema.logLikelihood ? refuseUnlessContinuous(schema) : "needs a problem with a logLikelihood"),
  async run({ engine, schema, inputs, space, start, simulator, generator, reporter }) {
    // It needs no simulations of its own, so all of them may check its answer.
    simulator.reserved = Math.min(RESERVE.most, simulator.reserved + simulator.left);
    const graph = await engine.open(exportLikelihood(schema).graph);
    const columns = space.bind(await keepAllowed(space.prior, start.sample(DRAWS.broad)));
    // Each angle's circle is cut opposite the likeliest of these draws.
    const { logJoint } = await evaluateLikelihood(graph, inputs, columns);
    const best = argMin([...logJoint.keys()], (i) => -logJoint[i]);
    const near = columns.map((column) => column.subarray(best, best + 1));
    const coordinates = createCoordinates(listQuantities({ ...describeSchema(schema), derived: [] }), near);
    const toAxes = (points: readonly Point[]): Float64Array[] =>
      toColumns(points).map((column) => Float64Array.from(column));
    const target: LogDensity = async (points) => {
      const axes = toAxes(points);
      return coordinates.carry((await evaluateLikelihood(graph, inputs, coordinates.bind(axes))).logJoint, axes);
    };
    const broad = toPoints(coordinates.free(columns));
    const fit = await fitVariational(target, broad, generator, reporter).finally(() => graph.release());
    const draws = resampleItems(fit.draws, DRAWS.fit, generator, fit.weights);
    return { points: space.free(coordinates.bind(toAxes(draws))), ...diagnose(fit) };
  },
};
