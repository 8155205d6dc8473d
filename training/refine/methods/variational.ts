/**
 * Boosted variational inference, for a problem with a likelihood. Low-rank Gaussians are added while they help. Pareto
 * smoothed importance sampling then corrects the draws, and its k̂ and a Wasserstein bound say whether to believe them.
 */
import { brief, type Opinion } from "../../../runtime/checks/finding.ts";
import { evaluate } from "../../../runtime/corrections/likelihood.ts";
import { kHatLimit, psis, type Smoothed } from "../../../runtime/corrections/psis.ts";
import { coordinatesOf } from "../../../runtime/corrections/unbounded.ts";
import type { Generator } from "../../../runtime/generator.ts";
import { quantitiesOf } from "../../../runtime/quantities.ts";
import { exportLikelihood } from "../../export/likelihood.ts";
import { describeDesign } from "../../export/seal.ts";
import { supportsOf } from "../../problem/design.ts";
import type { Reporter } from "../../progress.ts";
import type { Method, Result } from "../method.ts";
import { drawsOf, Gaussian, logDensityOf, type Mixture, widened } from "../numerics/mixture.ts";
import {
  bestOf,
  columnsOf,
  type LogDensity,
  logSumOf,
  type Point,
  picked,
  pointsOf,
  spreadOf,
} from "../numerics/points.ts";
import { allowedBy } from "../start.ts";
import { type Boosted, boost } from "../variational/boost.ts";
import { boundsOf, transportConstant, wassersteinBound } from "../variational/diagnostics.ts";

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
  const draws = drawsOf(boosted.mixture, DRAWS, generator);
  const logs = await target(draws);
  const ratios = draws.map((point, i) => logs[i] - logDensityOf(boosted.mixture, point));
  return { ...boosted, ...psis(ratios), ...boundsOf(ratios.filter(Number.isFinite)), draws };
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
    bestOf(broad, (_, i) => -logs[i]),
    spreadOf(broad).sd.map((sd) => sd / 4),
  );
  for (let misses = 0; misses < 2 && fit.mixture.length < MOST_COMPONENTS; ) {
    // Where the fit has least of the posterior's mass. A wide copy of it caps the ratio, or mere tails would always win.
    const { mixture, logMean } = fit;
    const wide = widened(mixture, 2);
    const near = drawsOf(wide, 500, generator);
    const [candidates, heights] = [
      [...broad, ...near],
      [...Array.from(logs), ...Array.from(await target(near))],
    ];
    const lack = (point: Point, i: number): number => {
      const own = logDensityOf(mixture, point);
      return heights[i] - logMean - own < 0.3
        ? Infinity
        : logSumOf([logDensityOf(wide, point), meanHeight]) - heights[i];
    };
    const meanHeight = logDensityOf(wide, mixture[0].mean) - 6 - d;
    const centre = bestOf(candidates, lack);
    if (lack(centre, candidates.indexOf(centre)) === Infinity) break;
    const nearest = bestOf(mixture, (each) => -each.logDensity(centre));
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
  const { sd } = spreadOf(draws);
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
  refusal(design) {
    if (!design.logLikelihood) return "needs a problem with a logLikelihood";
    return supportsOf(design).some(({ integer, moving }) => integer || moving)
      ? "needs continuous parameters with fixed bounds"
      : undefined;
  },
  async run({ engine, design, inputs, space, start, lab, generator, reporter }) {
    // It needs no simulations of its own, so all of them may check its answer.
    lab.reserved = Math.min(200, lab.reserved + lab.left);
    const graph = await engine.open(exportLikelihood(design).graph);
    const coordinates = coordinatesOf(quantitiesOf({ ...describeDesign(design), derived: [] }));
    const axesOf = (points: readonly Point[]): Float64Array[] =>
      columnsOf(points).map((column) => Float64Array.from(column));
    const target: LogDensity = async (points) => {
      const axes = axesOf(points);
      return coordinates.carry((await evaluate(graph, inputs, coordinates.bind(axes))).logJoint, axes);
    };
    const broad = pointsOf(coordinates.free(space.bind(await allowedBy(space.prior, start.sample(4000)))));
    const fit = await fitVariational(target, broad, generator, reporter).finally(() => graph.release());
    const { opinions, diagnostics } = verdictOn(fit);
    return {
      points: space.free(coordinates.bind(axesOf(picked(fit.draws, DRAWS, generator, fit.weights)))),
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
