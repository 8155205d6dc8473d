/**
 * Iterative summary likelihood (Rousset, Leblois, Estoup and Marin 2026). A Gaussian mixture q over parameters and
 * summaries gives L(θ) = q(θ, s) / q(θ), and new runs fill the region where that is high. Its intervals are profile
 * confidence intervals, meant to cover at each fixed truth. The prior plays no part beyond its bounds and its scale.
 */

import { temper } from "../../numerics/chains.ts";
import { fitMixture } from "../../numerics/mixture.ts";
import type { Minimum } from "../../numerics/nelder-mead.ts";
import {
  batched,
  computeColumnMoments,
  measureChange,
  type Point,
  resampleItems,
  toColumns,
} from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { argMin, largest } from "../../numerics/statistics.ts";
import { brief, finiteOrNull } from "../../numerics/values.ts";
import { listSupports } from "../../problem/schema.ts";
import { countValues, flatNames } from "../../problem/variables.ts";
import type { Interval } from "../../runtime/answer/answer.ts";
import { computeQuantities, restoreIntervals, restorePoint } from "../answer.ts";
import { keepValid, listPoints, type Run } from "../budgeted-simulator.ts";
import { compress } from "../learned/compress.ts";
import { JITTER } from "../learned/density.ts";
import {
  buildSurface,
  computeThresholds,
  findProfileEnd,
  minimiseInBox,
  type Search,
  type Surface,
  type Thresholds,
} from "../learned/profile.ts";
import { fitLogValidity } from "../learned/validity.ts";
import type { Method, Result, Setup } from "../method.ts";
import { isInBox, refuseUnlessContinuous } from "../space.ts";

/** Each component of the mixture has a full covariance, so its cost grows quickly with the parameters. */
const MOST = { parameters: 15, components: 16 };
/** It has not converged if the last round changed the particles by more than `mostChange` sds. */
const ROUNDS = { count: 6, mostChange: 0.4 };
/** How many of its prior's widths an unbounded parameter is explored to. */
const SEARCH_RADIUS = 6;
/** Runs whose log L is this far below the best are dropped, unless that leaves a third of them or fewer. */
const FAR = { base: 25, perParameter: 3 };
/** The particles are uniform where log L is within `depth` of the best. Beyond, they follow L at `temperature`. */
const PLATEAU = { particles: 1000, depth: 3, temperature: 1.5 };
/** Bootstrap replicates, by the number of parameters, d. Each takes d + 2 searches. */
const REPLICATES = { upTo3: 1000, upTo8: 300, more: 100 };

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

async function fitLikelihood(runs: readonly Run[], setup: Setup, earlier?: Fit): Promise<Fit> {
  const { simulator, space, generator } = setup;
  const d = space.dimensions;
  const box = space.box.map(([low, high]) => [Math.max(low, -SEARCH_RADIUS), Math.min(high, SEARCH_RADIUS)] as const);
  const all = keepValid(runs);
  // Far runs would waste components. They are dropped by their parameters alone, which does not bias L.
  const cutoff = FAR.base + FAR.perParameter * d;
  const near = all.filter(({ point }) => !earlier || earlier.cost(point) - earlier.best.cost < cutoff);
  const valid = near.length > all.length / 3 ? near : all;
  const points = listPoints(valid);
  const [observed, ...summaries] = compress(valid, simulator.summaries.observed, generator);
  const rows = points.map((point, i) => [...point, ...summaries[i].map((s) => s + JITTER * generator.normal())]);
  const joint = fitMixture(rows, generator, MOST.components);
  const [surface, logValid] = [buildSurface(joint, d), fitLogValidity(runs, generator)];
  const cost: Fit["cost"] = (point, summary = observed) => -surface.logLikelihood(point, summary) - logValid(point);
  function maximise(starts: readonly Point[], spread: readonly Point[]): Pick<Fit, "best" | "search"> {
    const search = { box, steps: computeColumnMoments(spread).sd.map((sd) => sd / 3) };
    const start = argMin(starts, (point) => cost(point));
    return { best: minimiseInBox(cost, start, search), search };
  }
  const first = maximise(points, earlier?.particles ?? points).best;
  const uniform = {
    sample: (count: number) =>
      range(count).map(() => box.map(([low, high]) => low + (high - low) * generator.uniform())),
    logDensity: batched((point) => (isInBox(point, box) ? 0 : -Infinity)),
  };
  const plateau = batched((point) =>
    isInBox(point, box) ? Math.min(0, first.cost + PLATEAU.depth - cost(point)) / PLATEAU.temperature : -Infinity,
  );
  const { points: particles } = await temper(uniform, plateau, PLATEAU.particles, generator);
  return { surface, cost, particles, components: joint.length, ...maximise([first.point, ...particles], particles) };
}

/** The parametric bootstrap: estimates from summaries that are emulated at the best point, and each parameter's W. */
function bootstrap(fit: Fit, { generator, reporter }: Setup): { points: Point[]; statistics: number[][] } {
  const { surface, cost, best, particles, search } = fit;
  const d = best.point.length;
  const count = d <= 3 ? REPLICATES.upTo3 : d <= 8 ? REPLICATES.upTo8 : REPLICATES.more;
  const replicates = range(count).map((i) => {
    const summary = surface.emulate(best.point, generator);
    const own = (point: Point): number => cost(point, summary);
    // A second search starts elsewhere in the likely region, or the estimates would never leave one mode.
    const starts = [best.point, argMin(resampleItems(particles, 20, generator), own)];
    const minima = starts.map((from) => minimiseInBox(own, from, search));
    const found = argMin(minima, (each) => each.cost);
    reporter.progress?.("Bootstrapping", i + 1, count);
    const statistics = range(d).map((j) =>
      Math.max(0, 2 * (minimiseInBox(own, best.point, search, j).cost - found.cost)),
    );
    return { point: found.point, statistics };
  });
  return { points: listPoints(replicates), statistics: toColumns(replicates.map(({ statistics }) => statistics)) };
}

async function computeIntervals(fit: Fit, setup: Setup): Promise<Omit<Result, "unsettled">> {
  const { schema, space, level } = setup;
  const { cost, best, particles, search } = fit;
  const { points, statistics } = bootstrap(fit, setup);
  const [names, supports] = [flatNames([...schema.parameters, ...schema.derived]), listSupports(schema)];
  const thresholds = statistics.map((each) => computeThresholds(each, level));
  const reached: Point[] = [best.point];
  function findInterval(j: number, threshold: number): Interval {
    const ends = [-1, 1].map((side) => findProfileEnd(cost, best, particles, search, [j, side, threshold]));
    reached.push(...ends);
    const values = [...space.bind(ends)[j]];
    // An end that the search left open is the support's bound. A coordinate may run against its parameter.
    const [lower, upper] = ends
      .map((end, k) => {
        const bound = [supports[j].low, supports[j].high][Number(k > 0 === values[1] >= values[0])];
        return end[j] === search.box[j][k] ? bound : values[k];
      })
      .sort((a, b) => a - b)
      .map(finiteOrNull);
    return { level, lower, upper, kind: "confidence" };
  }
  const findIntervals = (pick: (each: Thresholds) => number): Record<string, Interval> =>
    Object.fromEntries(thresholds.map((each, j) => [names[j], findInterval(j, pick(each))]));
  // A weakly identified parameter's bootstrap values are near 0, and would turn noise in L into an interval.
  const pickWider = (each: Thresholds): number => Math.max(each.profile, each.bootstrap);
  const [intervals, widest] = [findIntervals(pickWider), largest(thresholds.map(pickWider))];
  // A derived quantity's interval is its range over the points that are known to lie in the confidence region.
  const region = [...reached, ...[...particles, ...points].filter((point) => 2 * (cost(point) - best.cost) <= widest)];
  const columns = await computeQuantities(setup, region);
  for (let j = supports.length; j < names.length; j++) {
    const lower = -largest(columns[j].map((value) => -value));
    intervals[names[j]] = { level, lower, upper: largest(columns[j]), kind: "confidence" };
  }
  const estimate = restorePoint(setup, columns);
  const [profile, bartlett] = [findIntervals((each) => each.profile), findIntervals((each) => each.bartlett)].map(
    (each) => restoreIntervals(setup, each),
  );
  return { points, intervals, diagnostics: { estimate, profile, bartlett, components: fit.components } };
}

export const summaryLikelihood: Method = {
  budget: (d) => ({ usual: Math.max(5000, 1000 * (3 * d - 1)), least: 300 + 100 * d }),
  mostSummaries: 200,
  refusal: (schema) =>
    refuseUnlessContinuous(schema) ??
    ([...schema.parameters, ...schema.derived].some(({ support }) => support?.kind)
      ? "cannot profile an angle, a simplex or an ordered vector"
      : undefined) ??
    (countValues(schema.parameters) > MOST.parameters ? `takes ${MOST.parameters} parameters at most` : undefined),
  async run(setup) {
    const { simulator, start, generator } = setup;
    let runs = await simulator.simulateAllowed(start.sample(Math.floor(simulator.left / ROUNDS.count)));
    let fit = await fitLikelihood(runs, setup);
    let lastChange = Infinity;
    for (let left = ROUNDS.count - 1; left > 0; left--) {
      const { particles } = fit;
      const points = resampleItems(particles, Math.floor(simulator.left / left), generator);
      runs = runs.concat(await simulator.simulate(points));
      fit = await fitLikelihood(runs, setup, fit);
      lastChange = measureChange(particles, fit.particles);
    }
    const { diagnostics, ...result } = await computeIntervals(fit, setup);
    const moved = `the last round still moved the likely region by ${brief(lastChange)} of its width`;
    const unsettled = [lastChange > ROUNDS.mostChange && moved];
    return { ...result, unsettled, diagnostics: { ...diagnostics, lastChange } };
  },
};
