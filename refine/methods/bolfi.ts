/**
 * Bayesian optimisation for likelihood-free inference, with learned additive structure (Eduardo 2018, after Gutmann and
 * Corander). A Gaussian process of the discrepancy chooses each batch of runs, and then stands in for the simulator.
 *
 * Some of a batch minimise μ − η · √v group by group, as published. The rest are draws from a tempered copy of the
 * current posterior, in place of noise of a fixed size, so that they suit a posterior of any width and shape.
 */

import { advanceChains, temper } from "../../numerics/chains.ts";
import {
  addLogDensities,
  batched,
  computeColumnMoments,
  type LogDensity,
  type Point,
  pickOne,
  resampleItems,
} from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, computeMean } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { flatNames } from "../../problem/variables.ts";
import { fitSurrogate, type Surrogate } from "../learned/surrogate.ts";
import { fitLogValidity } from "../learned/validity.ts";
import type { Method, Setup } from "../method.ts";
import { buildStart, keepAllowed } from "../start.ts";

/** Refitting costs the cube of the runs, so they are capped, and come in about `batches` batches. */
const RUNS = { most: 1500, batches: 30, leastBatch: 10, leastFirst: 30, firstPerParameter: 5 };
/** The `points` of a batch that minimise the lower bound, the candidates for each, and c in η² = c · d · log 2t. */
const LOWER_BOUND = { points: 2, fromParticles: 25, fromPrior: 15, c: 0.2 };
/** The chains that choose the rest. They raise the likelihood to `power`, so that runs also cover the tails. */
const ACQUISITION = { chains: 120, power: 0.35, restartEvery: 5 };
/** The chains that give the answer. Past `dimensions` there are fewer, since each takes more steps. */
const FINAL_CHAINS = { usual: 1500, fewer: 500, dimensions: 6 };
/** It warns above this error of the log-likelihood, drift of the chains, and z-score of a trend in the noise. */
const WARN = { error: 1.5, drift: 0.5, heteroscedasticity: 4 };
/** An optimum within this many sds of a bound is reported as lying on it. */
const AT_BOUNDARY = 0.2;
/** The error of the log-likelihood is averaged over this many draws, since each costs the square of the runs. */
const ERROR_DRAWS = 100;

/** Each group of coordinates is minimised separately, which keeps the search cheap with many parameters. */
function minimiseLowerBound(surrogate: Surrogate, particles: readonly Point[], runs: number, setup: Setup): Point {
  const { process, standardise } = surrogate;
  const { space, generator } = setup;
  const { groups } = process.kernel;
  const { fromParticles, fromPrior, c } = LOWER_BOUND;
  const eta = Math.sqrt(c * Math.max(...groups.map(({ length }) => length)) * Math.log(2 * runs));
  const candidates = [...resampleItems(particles, fromParticles, generator), ...space.prior.sample(fromPrior)];
  const point = [...pickOne(particles, generator)];
  for (const group of groups) {
    const lowerBound = (u: Point): number => process.mean(u, [group]) - eta * Math.sqrt(process.variance(u, [group]));
    const best = argMin(candidates, (each) => lowerBound(standardise(each)));
    for (const j of group) point[j] = best[j];
  }
  return point;
}

export const bolfi: Method = {
  budget: (d) => ({ usual: 500, least: 40 + 5 * d }),
  mostSummaries: 32,
  async run(setup) {
    const { simulator, space, start, generator, schema, reporter } = setup;
    const d = space.dimensions;
    const total = Math.min(simulator.left, RUNS.most);
    if (total < simulator.left)
      reporter.note?.(
        `Using ${total} simulations, since a Gaussian process costs their cube. With more, prefer neural-proposal.`,
      );
    const batch = Math.max(RUNS.leastBatch, Math.ceil(total / RUNS.batches));
    const first = Math.min(total >> 1, Math.max(RUNS.leastFirst, RUNS.firstPerParameter * d));
    const runs = await simulator.simulateAllowed(start.sample(first));
    const observed = simulator.hasOwnDistance ? undefined : simulator.summaries.observed;
    let surrogate = fitSurrogate(runs, { observed, generator });
    function buildPosterior(power: number): LogDensity {
      const [logValid, { logLikelihood }] = [fitLogValidity(runs, generator), surrogate];
      const tempered = batched((point) => logValid(point) + power * logLikelihood(point));
      return addLogDensities(space.prior.logDensity, tempered);
    }
    let particles = await keepAllowed(space.prior, start.sample(ACQUISITION.chains));
    for (let refits = 0; runs.length < total && refits < total; refits++) {
      // The chains restart now and then, so that a mode which they have left can be found.
      const target = buildPosterior(ACQUISITION.power);
      particles =
        refits % ACQUISITION.restartEvery === 0
          ? (await temper(start, target, ACQUISITION.chains, generator, 0)).points
          : await advanceChains(particles, target, 10 + 2 * d, generator);
      const minima = range(LOWER_BOUND.points).map(() => minimiseLowerBound(surrogate, particles, runs.length, setup));
      const draws = resampleItems(particles, batch - minima.length, generator);
      const points = await keepAllowed(space.prior, [...minima, ...draws]);
      runs.push(...(await simulator.simulate(points.slice(0, total - runs.length))));
      surrogate = fitSurrogate(runs, { observed, earlier: surrogate, generator });
    }

    const chains = d > FINAL_CHAINS.dimensions ? FINAL_CHAINS.fewer : FINAL_CHAINS.usual;
    const lastStart = buildStart(space.prior, particles, generator);
    const { points, drift } = await temper(lastStart, buildPosterior(1), chains, generator);
    const error = computeMean(points.slice(0, ERROR_DRAWS).map(surrogate.logLikelihoodError));
    const flat = flatNames(schema.parameters);
    const names = space.sources.map((j) => flat[j]);
    const optimum = argMin(points, surrogate.discrepancy);
    const { sd } = computeColumnMoments(points);
    const reason =
      "The summaries' noise changes with the parameters, which BOLFI cannot allow for. Prefer neural-proposal if you can afford it.";
    const uncertain = error > WARN.error && `the surrogate's log-likelihood is still uncertain by ${brief(error)}`;
    return {
      points,
      unsettled: [uncertain || (drift > WARN.drift && "the chains were still drifting")],
      opinions: surrogate.heteroscedasticity > WARN.heteroscedasticity ? [{ verdict: "warn", reason }] : [],
      diagnostics: {
        groups: surrogate.process.kernel.groups.map((group) => group.map((j) => names[j])),
        logLikelihoodError: error,
        atBoundary: names.filter((_, j) =>
          space.box[j].some((end) => Math.abs(optimum[j] - end) < AT_BOUNDARY * sd[j]),
        ),
      },
    };
  },
};
