/**
 * Boosted variational inference, for a problem with a likelihood. Low-rank Gaussians are added while they help. Pareto
 * smoothed importance sampling then corrects the draws, and its k̂ and a Wasserstein bound say whether to believe them.
 */

import type { Generator } from "../../numerics/generator.ts";
import { Gaussian, type Mixture, mixtureLogDensity, sampleMixture, widened } from "../../numerics/mixture.ts";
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
import { listSupports } from "../../problem/schema.ts";
import { createCoordinates } from "../../problem/unbounded.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import type { Opinion } from "../../runtime/checks/finding.ts";
import { evaluate } from "../../runtime/corrections/likelihood.ts";
import { exportLikelihood } from "../../training/export/likelihood.ts";
import { describeSchema } from "../../training/problem/describe.ts";
import type { Reporter } from "../../training/progress.ts";
import type { Method, Result } from "../method.ts";
import { allowedBy } from "../start.ts";
import { type Boosted, boost } from "../variational/boost.ts";
import { computeBounds, transportConstant, wassersteinBound } from "../variational/diagnostics.ts";

const DRAWS = 10_000;
const MOST_COMPONENTS = 8;
const MOST_RANK = 6;
/** The divergence of a Gaussian that is off by one standard deviation. */
const TOLERABLE = 2;

interface Judged extends Boosted, Smoothed {
  readonly draws: Point[];
  readonly elbo: number;
  readonly divergence: number;
}

async function judged(target: LogDensity, boosted: Boosted, generator: Generator): Promise<Judged> {
  const draws = sampleMixture(boosted.mixture, DRAWS, generator);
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
): Promise<Judged> {
  const d = broad[0].length;
  const logs = await target(broad);
  if (!Array.from(logs).some(Number.isFinite))
    throw new Error("The likelihood is 0 at every parameter value that was tried.");
  const added = async (frozen: Mixture, mean: Point, scale: Point): Promise<Judged> => {
    const factors = scale.map((size) => [...generator.normals(Math.min(d - 1, MOST_RANK))].map((z) => 0.1 * size * z));
    reporter.progress?.("Adding components", frozen.length, MOST_COMPONENTS);
    return judged(target, await boost(target, frozen, { mean, scale, factors }, generator), generator);
  };
  let fit = await added(
    [],
    argMin(broad, (_, i) => -logs[i]),
    computeColumnMoments(broad).sd.map((sd) => sd / 4),
  );
  for (let misses = 0; misses < 2 && fit.mixture.length < MOST_COMPONENTS; ) {
    // Where the fit has least of the posterior's mass. A wide copy of it caps the ratio, or mere tails would always win.
    const { mixture, logMean } = fit;
    const wide = widened(mixture, 2);
    const near = sampleMixture(wide, 500, generator);
    const [candidates, heights] = [
      [...broad, ...near],
      [...Array.from(logs), ...Array.from(await target(near))],
    ];
    const lack = (point: Point, i: number): number => {
      const own = mixtureLogDensity(mixture, point);
      return heights[i] - logMean - own < 0.3
        ? Infinity
        : logSumExp([mixtureLogDensity(wide, point), meanHeight]) - heights[i];
    };
    const meanHeight = mixtureLogDensity(wide, mixture[0].mean) - 6 - d;
    const centre = argMin(candidates, lack);
    if (lack(centre, candidates.indexOf(centre)) === Infinity) break;
    const nearest = argMin(mixture, (each) => -each.logDensity(centre));
    const next = await added(
      mixture,
      centre,
      nearest.covariance.map((row, j) => 0.7 * Math.sqrt(row[j])),
    );
    if (next.elbo > fit.elbo + 0.005) fit = next;
    else misses++;
  }
  return fit;
}

function verdictOn({
  mixture,
  draws,
  kHat,
  divergence,
  effectiveSize,
}: Judged): Pick<Result, "diagnostics" | "opinions"> {
  const { sd } = computeColumnMoments(draws);
  const standardised = mixture.map(
    ({ weight, mean, covariance }) =>
      new Gaussian(
        weight,
        mean.map((value, j) => value / sd[j]),
        covariance.map((row, i) => row.map((value, j) => value / (sd[i] * sd[j]))),
      ),
  );
  const [bound, limit] = [divergence, TOLERABLE].map((each) => wassersteinBound(transportConstant(standardised), each));
  const opinions: Opinion[] = [];
  // Weights that are nearly equal have a tail of mere rounding, whose shape means nothing.
  if (kHat > kHatLimit(DRAWS) && effectiveSize < 0.9 * DRAWS)
    opinions.push({
      verdict: "fail",
      reason: `The fit misses part of the posterior (k̂ = ${brief(kHat)}). Reparameterise the problem, or try --method neural-proposal.`,
    });
  else if (bound > limit)
    opinions.push({
      verdict: "warn",
      reason: `The fit may be far from the posterior: the Wasserstein bound is ${brief(bound)} sd, where a shift of one sd would give ${brief(limit)}.`,
    });
  return {
    opinions,
    diagnostics: {
      kHat,
      kHatLimit: kHatLimit(DRAWS),
      effectiveSampleSize: effectiveSize,
      wassersteinBound: bound,
      wassersteinLimit: limit,
    },
  };
}

export const variational: Method = {
  budget: () => ({ usual: 200, least: 0 }),
  refusal(schema) {
    if (!schema.logLikelihood) return "needs a problem with a logLikelihood";
    return listSupports(schema).some(({ integer, moving }) => integer || moving)
      ? "needs continuous parameters with fixed bounds"
      : undefined;
  },
  async run({ engine, schema, inputs, space, start, budgeted, generator, reporter }) {
    // It needs no simulations of its own, so all of them may check its answer.
    budgeted.reserved = Math.min(200, budgeted.reserved + budgeted.left);
    const graph = await engine.open(exportLikelihood(schema).graph);
    const coordinates = createCoordinates(listQuantities({ ...describeSchema(schema), derived: [] }));
    const axesOf = (points: readonly Point[]): Float64Array[] =>
      toColumns(points).map((column) => Float64Array.from(column));
    const target: LogDensity = async (points) => {
      const axes = axesOf(points);
      return coordinates.carry((await evaluate(graph, inputs, coordinates.bind(axes))).logJoint, axes);
    };
    const broad = toPoints(coordinates.free(space.bind(await allowedBy(space.prior, start.sample(4000)))));
    const fit = await fitVariational(target, broad, generator, reporter).finally(() => graph.release());
    const { opinions, diagnostics } = verdictOn(fit);
    return {
      points: space.free(coordinates.bind(axesOf(resampleItems(fit.draws, DRAWS, generator, fit.weights)))),
      opinions,
      unsettled: fit.isSettled ? undefined : `the optimiser was still moving (R̂ = ${brief(fit.rHat)})`,
      diagnostics: {
        ...diagnostics,
        components: fit.mixture.length,
        elbo: fit.elbo,
        logEvidence: fit.logMean,
        rHat: fit.rHat,
      },
    };
  },
};
