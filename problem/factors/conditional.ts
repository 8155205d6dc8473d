/** One variable's conditional distribution given its parents: a named family, or else a grid of its density. */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { GOLDEN_STEP } from "../../numerics/special.ts";
import { listNames } from "../../numerics/values.ts";
import type { Family } from "../likelihood/log-density.ts";
import { ANYWHERE, COUNTS, POSITIVE, type Support } from "../priors/prior.ts";
import type { Random } from "../random.ts";
import { type Factor, type Lengths, type Numbers, readArguments, runEagerly } from "./factor.ts";
import { buildGrid, type Grid } from "./grid.ts";

export interface Conditional {
  readonly variable: string;
  readonly label: string;
  /** The log of its integral, which is the same whatever its parents are. */
  readonly logTotal: number;
  draw(values: Numbers, random: Random): number[];
}

/** Why a product of factors cannot be drawn from. */
export class Refusal extends TypeError {}

const SUPPORTS: Record<Family, Support> = {
  normal: ANYWHERE,
  studentT: ANYWHERE,
  cauchy: ANYWHERE,
  uniform: ANYWHERE,
  halfNormal: POSITIVE,
  halfCauchy: POSITIVE,
  logNormal: POSITIVE,
  exponential: POSITIVE,
  gamma: POSITIVE,
  beta: { low: 0, high: 1 },
  bernoulli: { ...COUNTS, high: 1 },
  poisson: COUNTS,
  binomial: COUNTS,
  negativeBinomial: COUNTS,
};

export function findFamilySupport(factor: Factor, lengths: Lengths): Support {
  if (factor.family !== "uniform" || factor.variables.length > 1) return SUPPORTS[factor.family as Family];
  const [lows, highs] = readArguments(factor, lengths, {});
  return { low: Math.min(...lows), high: Math.max(...highs) };
}

export function fromFamily(factor: Factor, lengths: Lengths): Conditional {
  const [variable, family] = [factor.subject as string, factor.family as Family];
  const fixed = factor.variables.length === 1 ? readArguments(factor, lengths, {}) : undefined;
  return {
    variable,
    label: `${family}(${(fixed ?? factor.variables.filter((each) => each !== variable)).join(", ")})`,
    logTotal: 0,
    draw(values, random) {
      const all = fixed ?? readArguments(factor, lengths, values);
      return range(lengths[variable]).map((j) => {
        const [a, b, c] = all.map((each) => each[j] ?? each[0]);
        return family === "studentT" ? random.studentT(a, b, c) : random[family](a, b);
      });
    },
  };
}

/** How far the log of an integral may vary and still count as constant. The grid's own error is well under this. */
const TOLERANCE = 0.02;
/** How many factors a message names. */
export const MOST_LISTED = 20;

/** Any other product of factors. `probes` are draws of the variables before it, at which its integral must be the same. */
export function fromGrid(
  variable: string,
  factors: readonly Factor[],
  { low, high }: Support,
  lengths: Lengths,
  probes: readonly Numbers[],
): Conditional {
  const length = lengths[variable];
  const quoted = factors.map(({ name }) => `"${name}"`);
  const names = listNames(quoted, MOST_LISTED);
  const logDensityAt = (values: Numbers, rows: ArrayLike<number>): ArrayLike<number> =>
    runEagerly(lengths, { ...values, [variable]: rows }, (variables) => {
      const count = rows.length / length;
      return factors
        .reduce<tf.Tensor>((sum, { terms }) => sum.add(terms(variables).reshape([count, -1]).sum(1)), tf.zeros([count]))
        .dataSync();
    });
  const inside = Number.isFinite(high - low) ? (low + high) / 2 : Math.max(low + 1, Math.min(high - 1, 0));
  function buildGrids(values: Numbers): { grids: Grid[]; logTotal: number } {
    const varyElement = (j: number, own: Float32Array): Float32Array =>
      new Float32Array(own.length * length).map((_, i) => (i % length === j ? own[Math.floor(i / length)] : inside));
    const grids = range(length).map((j) => buildGrid((own) => logDensityAt(values, varyElement(j, own)), low, high));
    if (!grids.every((grid) => grid !== undefined))
      throw new Refusal(
        `As a density of ${variable}, ${names} has no finite integral. Bound ${variable}, or give it a proper prior.`,
      );
    // Each element's grid holds the other elements' terms as a constant.
    const [base] = length > 1 ? Array.from(logDensityAt(values, Array(length).fill(inside))) : [0];
    return { grids, logTotal: grids.reduce((sum, grid) => sum + grid.logTotal, 0) - (length - 1) * base };
  }

  const parents = [...new Set(factors.flatMap(({ variables }) => variables))].filter((each) => each !== variable);
  const probed = (parents.length > 0 ? probes : probes.slice(0, 1)).map(buildGrids);
  const totals = probed.map(({ logTotal }) => logTotal);
  if (!(Math.max(...totals) - Math.min(...totals) < TOLERANCE * length))
    throw new Refusal(
      `As a density of ${variable}, ${names} has an integral that changes with ${listNames(parents)}, so drawing those first would be wrong. Add the missing constant, or drop the bounds that cut it.`,
    );
  if (length > 1) {
    // Independent elements change the log density by as much together as they do one by one, up to float32 rounding.
    const point = probed[0].grids.map((grid, j) => grid.quantile(0.1 + ((GOLDEN_STEP * j) % 0.8)));
    const singly = point.map((_, j) => point.map((value, k) => (k === j ? value : inside)));
    const rows = [point, point.map(() => inside), ...singly];
    const [whole, base, ...alone] = Array.from(logDensityAt(probes[0], rows.flat()));
    const interaction = Math.abs(alone.reduce((sum, each) => sum + each - base, base) - whole);
    if (!(interaction < TOLERANCE + 1e-5 * Math.abs(base) * length))
      throw new Refusal(
        `The elements of ${variable} depend on each other in ${names}. Declare them one by one, or use a named distribution.`,
      );
  }
  const draw = (values: Numbers, random: Random): number[] =>
    (parents.length > 0 ? buildGrids(values) : probed[0]).grids.map((grid) => grid.quantile(random.uniform()));
  return { variable, label: `the factors ${names}`, logTotal: totals[0], draw };
}
