/**
 * Bayesian optimisation for likelihood-free inference, with learned additive structure (Eduardo 2018, after Gutmann and
 * Corander). A Gaussian process of the discrepancy chooses each batch of runs, and then stands in for the simulator.
 *
 * Some of a batch minimise μ − η · √v group by group, as published. The rest are draws from a flattened copy of the
 * current posterior, in place of noise of a fixed size, so that they suit a posterior of any width and shape.
 */

import { advance, temper } from "../../numerics/chains.ts";
import {
  addLogDensities,
  batched,
  computeColumnMoments,
  type Point,
  pickOne,
  resampleItems,
} from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, computeMean } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { flatNames } from "../../problem/variables.ts";
import { validRuns } from "../budgeted-simulator.ts";
import { fitSurrogate, type Surrogate } from "../learned/surrogate.ts";
import { logValidity } from "../learned/validity.ts";
import type { Method, MethodInputs } from "../method.ts";
import { allowedBy, startingFrom } from "../start.ts";

const EXPLORERS = 2;
const CHAINS = 120;
const MOST_RUNS = 1500;
const MOST_DOUBT = 1.5;

/** Each group's best coordinates are sought apart, which is what makes many parameters affordable. */
function lowerBoundPoint(
  { process, local }: Surrogate,
  particles: readonly Point[],
  runs: number,
  { space, generator }: MethodInputs,
): Point {
  const { groups } = process.kernel;
  const weight = Math.sqrt(0.2 * Math.max(...groups.map(({ length }) => length)) * Math.log(2 * runs));
  const candidates = [...resampleItems(particles, 25, generator), ...space.prior.sample(15)];
  const point = [...pickOne(particles, generator)];
  for (const group of groups) {
    const best = argMin(
      candidates,
      (each) => process.mean(local(each), [group]) - weight * Math.sqrt(process.variance(local(each), [group])),
    );
    for (const j of group) point[j] = best[j];
  }
  return point;
}

export const bolfi: Method = {
  budget: (d) => ({ usual: 500, least: 40 + 5 * d }),
  mostSummaries: 32,
  async run(context) {
    const { budgeted, space, start, generator, schema, reporter } = context;
    const d = space.dimensions;
    const total = Math.min(budgeted.left, MOST_RUNS);
    if (total < budgeted.left)
      reporter.note?.(
        `Using ${total} simulations, since a Gaussian process costs their cube. With more, prefer neural-proposal.`,
      );
    const batch = Math.max(10, Math.ceil(total / 30));
    const runs = await budgeted.simulate(
      await allowedBy(space.prior, start.sample(Math.min(total >> 1, Math.max(30, 5 * d)))),
    );
    const observed = budgeted.hasOwnDistance ? undefined : budgeted.summaries.observed;
    const usable = (): ReturnType<typeof validRuns> => validRuns(runs).filter(({ distance }) => distance < Infinity);
    let surrogate = fitSurrogate(usable(), { observed, earlier: undefined, generator });
    const posterior = (power: number): ReturnType<typeof addLogDensities> => {
      const [valid, { logLikelihood }] = [logValidity(runs, generator), surrogate];
      return addLogDensities(
        space.prior.logDensity,
        batched((point) => valid(point) + power * logLikelihood(point)),
      );
    };
    let particles = await allowedBy(space.prior, start.sample(CHAINS));
    for (let refits = 0; runs.length < total && refits < total; refits++) {
      // Now and then from the start again, so that a mode which the chains have left can be found.
      const target = posterior(0.35);
      particles =
        refits % 5 === 0
          ? (await temper(start, target, CHAINS, generator, 0)).points
          : await advance(particles, target, 10 + 2 * d, generator);
      const explorers = range(EXPLORERS).map(() => lowerBoundPoint(surrogate, particles, runs.length, context));
      const points = await allowedBy(space.prior, [
        ...explorers,
        ...resampleItems(particles, batch - EXPLORERS, generator),
      ]);
      runs.push(...(await budgeted.simulate(points.slice(0, total - runs.length))));
      surrogate = fitSurrogate(usable(), { observed, earlier: surrogate, generator });
    }

    const { points, drift } = await temper(
      startingFrom(space.prior, particles, generator),
      posterior(1),
      d > 6 ? 500 : 1500,
      generator,
    );
    const doubt = computeMean(points.slice(0, 100).map(surrogate.doubt));
    const names = flatNames(schema.parameters);
    const optimum = argMin(points, surrogate.discrepancy);
    const { sd } = computeColumnMoments(points);
    const reason =
      "The summaries' noise changes with the parameters, which BOLFI cannot allow for. Prefer neural-proposal if you can afford it.";
    return {
      points,
      unsettled:
        doubt > MOST_DOUBT
          ? `the surrogate's log-likelihood is still uncertain by ${brief(doubt)}`
          : drift > 0.5
            ? "the chains were still drifting"
            : undefined,
      opinions: surrogate.unevenness > 4 ? [{ verdict: "warn", reason }] : [],
      diagnostics: {
        groups: surrogate.process.kernel.groups.map((group) => group.map((j) => names[j])),
        logLikelihoodError: doubt,
        atBoundary: names.filter((_, j) => space.box[j].some((end) => Math.abs(optimum[j] - end) < 0.2 * sd[j])),
      },
    };
  },
};
