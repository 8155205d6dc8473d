/** Decay curves on designs that their model was not trained on, each with its exact posterior. */

import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { createRandom, type Random } from "../../problem/random.ts";
import { type Exact, summariseDraws } from "../matrix/classify.ts";
import { sampleDensity } from "../matrix/sampler.ts";

export type CurvePoint = Record<"t" | "dy" | "y", number>;

/** Each gives n times from 0 to `end`. */
const DESIGNS: Record<string, (n: number, end: number, random: Random) => number[]> = {
  even: (n, end) => range(n).map((i) => (end * i) / (n - 1)),
  logarithmic: (n, end) => range(n).map((i) => 0.01 * (end / 0.01) ** (i / (n - 1))),
  replicated(n, end, random) {
    const levels = random.integer(4, Math.min(n, 8));
    return range(n).map((i) => end * ((i % levels) / (levels - 1)) ** 2);
  },
};

const logistic = (u: number): number => 1 / (1 + Math.exp(-u));

/** The prior is uniform in each of these three shares. */
function toParameters(point: readonly number[]): Record<"amplitude" | "rate" | "background", number> {
  const [a, r, b] = point.map(logistic);
  return { amplitude: 0.5 + 4.5 * a, rate: 0.1 * 100 ** r, background: 2 * b - 1 };
}

/** Sizes are log-uniform, so that a quarter of the curves have 12 points or fewer. Every other one has equal error bars. */
export function makeCurve(index: number): { design: string; points: CurvePoint[]; exact: Exact } {
  const random = createRandom(1000 + index);
  const drawPoint = (): number[] => range(3).map(() => Math.log(1 / random.uniform() - 1));
  const design = Object.keys(DESIGNS)[index % 3];
  const start = drawPoint();
  const truth = toParameters(start);
  const error = random.logUniform(0.02, 0.5);
  const points = DESIGNS[design](Math.round(random.logUniform(5, 200)), random.uniform(3, 10), random).map((t) => {
    const dy = index % 2 ? error : error * random.logUniform(0.5, 2);
    return { t, dy, y: random.normal(truth.background + truth.amplitude * Math.exp(-truth.rate * t), dy) };
  });
  function logDensity(point: readonly number[]): number {
    const { amplitude, rate, background } = toParameters(point);
    const squares = points.reduce(
      (sum, { t, dy, y }) => sum + ((y - background - amplitude * Math.exp(-rate * t)) / dy) ** 2,
      0,
    );
    return point.reduce((sum, u) => sum + Math.log(logistic(u) * logistic(-u)), -squares / 2);
  }
  const options = { start, dispersed: range(4).map(drawPoint), effectiveSize: 3000 };
  const draws = sampleDensity(logDensity, options, createGenerator(index))?.map(toParameters);
  if (!draws) throw new Error(`The chains for curve ${index} did not converge.`);
  const names = Object.keys(truth) as (keyof typeof truth)[];
  return {
    design,
    points,
    exact: summariseDraws(Object.fromEntries(names.map((name) => [name, draws.map((each) => each[name])]))),
  };
}
