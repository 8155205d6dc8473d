/**
 * Iterative summary likelihood (Rousset, Leblois, Estoup and Marin 2026). A Gaussian mixture over parameters and
 * summaries gives L(θ), and new runs fill the region where that is high. Its intervals are profile confidence intervals,
 * meant to cover at each fixed truth. The prior plays no part beyond its bounds and its scale.
 */

import { temper } from "../../numerics/chains.ts";
import { fitMixture } from "../../numerics/mixture.ts";
import type { Minimum } from "../../numerics/nelder-mead.ts";
import { batched, changeBetween, computeColumnMoments, type Point, resampleItems } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, largest } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { listSupports } from "../../problem/schema.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import type { Interval } from "../../runtime/answer/answer.ts";
import { quantityColumns } from "../answer.ts";
import { type Run, validRuns } from "../budgeted-simulator.ts";
import { compress } from "../learned/compress.ts";
import {
  buildSurface,
  computeThresholds,
  leastCost,
  profileEnd,
  type Search,
  type Surface,
} from "../learned/profile.ts";
import { logValidity } from "../learned/validity.ts";
import type { Method, MethodInputs, Result } from "../method.ts";
import { allowedBy } from "../start.ts";

const MOST_PARAMETERS = 15;
const ROUNDS = 6;
/** How many of its prior's widths an unbounded parameter is explored to. */
const REACH = 6;

interface Fit {
  readonly surface: Surface;
  /** −log L, at the observation or at other summaries. */
  cost(point: Point, summary?: Point): number;
  readonly best: Minimum;
  /** Points spread evenly over the region of high likelihood, and thinly around it. */
  readonly particles: Point[];
  readonly search: Search;
  readonly components: number;
}

async function fitOn(
  runs: readonly Run[],
  earlier: Fit | undefined,
  { budgeted, space, generator }: MethodInputs,
): Promise<Fit> {
  const d = space.dimensions;
  const box = space.box.map(([low, high]) => [Math.max(low, -REACH), Math.min(high, REACH)] as const);
  const all = validRuns(runs);
  // Far runs would only take components from where they matter. They are dropped by their parameters, which leaves L as it is.
  const near = all.filter(({ point }) => !earlier || earlier.cost(point) - earlier.best.cost < 25 + 3 * d);
  const valid = near.length > all.length / 3 ? near : all;
  const { summaries, observed } = compress(valid, budgeted.summaries.observed, generator);
  const joint = fitMixture(
    valid.map(({ point }, i) => [...point, ...summaries[i].map((value) => value + 1e-4 * generator.normal())]),
    generator,
    16,
  );
  const [surface, logValid] = [buildSurface(joint, d), logValidity(runs, generator)];
  const cost: Fit["cost"] = (point, summary = observed) => -surface.logLikelihood(point, summary) - logValid(point);
  const points = valid.map(({ point }) => point);
  const first = leastCost(
    cost,
    argMin(points, (point) => cost(point)),
    { box, steps: computeColumnMoments(earlier?.particles ?? points).sd.map((sd) => sd / 3) },
  );
  const isInside = (point: Point): boolean => point.every((value, j) => value >= box[j][0] && value <= box[j][1]);
  const uniform = {
    sample: (count: number) =>
      range(count).map(() => box.map(([low, high]) => low + (high - low) * generator.uniform())),
    logDensity: batched((point) => (isInside(point) ? 0 : -Infinity)),
  };
  const plateau = batched((point) => (isInside(point) ? Math.min(0, first.cost + 3 - cost(point)) / 1.5 : -Infinity));
  const { points: particles } = await temper(uniform, plateau, 1000, generator);
  const search = { box, steps: computeColumnMoments(particles).sd.map((sd) => sd / 3) };
  const best = leastCost(
    cost,
    argMin([first.point, ...particles], (point) => cost(point)),
    search,
  );
  return { surface, cost, best, particles, search, components: joint.length };
}

/** Estimates from emulated summaries at the best point, and each parameter's W there. */
function bootstrap(
  { surface, cost, best, particles, search }: Fit,
  { generator, reporter }: MethodInputs,
): { points: Point[]; statistics: number[][] } {
  const d = best.point.length;
  const count = d <= 3 ? 1000 : d <= 8 ? 300 : 100;
  const replicates = range(count).map((i) => {
    const summary = surface.emulate(best.point, generator);
    const own = (point: Point): number => cost(point, summary);
    // Also from elsewhere in the likely region, or the estimates would never leave one mode.
    const starts = [best.point, argMin(resampleItems(particles, 20, generator), own)];
    const found = argMin(
      starts.map((from) => leastCost(own, from, search)),
      (each) => each.cost,
    );
    reporter.progress?.("Bootstrapping", i + 1, count);
    return {
      point: found.point,
      statistics: range(d).map((j) => Math.max(0, 2 * (leastCost(own, best.point, search, j).cost - found.cost))),
    };
  });
  return {
    points: replicates.map(({ point }) => point),
    statistics: range(d).map((j) => replicates.map(({ statistics }) => statistics[j])),
  };
}

async function intervalsOf(
  fit: Fit,
  context: MethodInputs,
): Promise<Pick<Result, "points" | "diagnostics" | "intervals">> {
  const { schema, space, level } = context;
  const { cost, best, particles, search } = fit;
  const { points, statistics } = bootstrap(fit, context);
  const [names, supports] = [flatNames([...schema.parameters, ...schema.derived]), listSupports(schema)];
  const thresholds = statistics.map((each) => computeThresholds(each, level));
  const reached: Point[] = [best.point];
  function intervalOf(j: number, threshold: number): Interval {
    const ends = [-1, 1].map((side) => profileEnd(cost, best, particles, search, [j, side, threshold]));
    reached.push(...ends);
    const values = [...space.bind(ends)[j]];
    const [low, high] = ends
      .map((end, k) => {
        const bound = [supports[j].low, supports[j].high][Number(k > 0 === values[1] >= values[0])];
        return end[j] === search.box[j][k] ? bound : values[k];
      })
      .sort((a, b) => a - b)
      .map((end) => (Number.isFinite(end) ? end : null));
    return { level, lower: low, upper: high, kind: "confidence" };
  }
  const by = (pick: (each: (typeof thresholds)[number]) => number): Record<string, Interval> =>
    Object.fromEntries(thresholds.map((each, j) => [names[j], intervalOf(j, pick(each))]));
  // Where the data say little of a parameter its bootstrap values are near 0, and would turn noise in L into an interval.
  const intervals = by((each) => Math.max(each.profile, each.bootstrap));
  const widest = largest(thresholds.map((each) => Math.max(each.profile, each.bootstrap)));
  const region = [...reached, ...[...particles, ...points].filter((point) => 2 * (cost(point) - best.cost) <= widest)];
  const columns = await quantityColumns(context, region);
  for (let j = supports.length; j < names.length; j++)
    intervals[names[j]] = {
      level,
      lower: -largest(columns[j].map((value) => -value)),
      upper: largest(columns[j]),
      kind: "confidence",
    };
  const estimate = Object.fromEntries(names.map((name, j) => [name, columns[j][0]]));
  return {
    points,
    intervals,
    diagnostics: { estimate, profile: by((each) => each.profile), bartlett: by((each) => each.bartlett) },
  };
}

export const summaryLikelihood: Method = {
  budget: (d) => ({ usual: Math.max(5000, 1000 * (3 * d - 1)), least: 300 + 100 * d }),
  mostSummaries: 200,
  refusal(schema) {
    if (listSupports(schema).some(({ integer, moving }) => integer || moving))
      return "needs continuous parameters with fixed bounds";
    return countValues(schema.parameters) > MOST_PARAMETERS ? `takes ${MOST_PARAMETERS} parameters at most` : undefined;
  },
  async run(context) {
    const { budgeted, space, start, generator } = context;
    const runs = await budgeted.simulate(
      await allowedBy(space.prior, start.sample(Math.floor(budgeted.left / ROUNDS))),
    );
    let fit = await fitOn(runs, undefined, context);
    let lastChange = Infinity;
    for (let left = ROUNDS - 1; left > 0; left--) {
      for (const run of await budgeted.simulate(
        resampleItems(fit.particles, Math.floor(budgeted.left / left), generator),
      ))
        runs.push(run);
      const earlier = fit;
      fit = await fitOn(runs, earlier, context);
      lastChange = changeBetween(earlier.particles, fit.particles);
    }
    const { diagnostics, ...result } = await intervalsOf(fit, context);
    return {
      ...result,
      unsettled:
        lastChange > 0.4
          ? `the last round still moved the likely region by ${brief(lastChange)} of its width`
          : undefined,
      diagnostics: { ...diagnostics, components: fit.components, lastChange },
    };
  },
};
