/** One variable's conditional, as a way to draw it given its parents. */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { listNames } from "../../numerics/values.ts";
import type { Family } from "../likelihood/log-density.ts";
import type { Support } from "../priors/prior.ts";
import type { Random } from "../random.ts";
import { eagerly, type Factor, type Numbers, readArguments } from "./factor.ts";
import { buildGrid, type Grid } from "./grid.ts";

export type Lengths = Readonly<Record<string, number>>;

export interface Conditional {
  readonly variable: string;
  readonly label: string;
  /** The log of its integral, which is the same whatever its parents are. */
  readonly logTotal: number;
  draw(values: Numbers, random: Random): number[];
}

/** Why a product of factors cannot be drawn from. */
export class Refusal extends TypeError {}

const COUNTS: Support = { low: 0, high: Infinity, integer: true };
const [LINE, POSITIVE]: Support[] = [-Infinity, 0].map((low) => ({ low, high: Infinity }));
const SUPPORTS: Record<Family, Support> = {
  normal: LINE,
  studentT: LINE,
  uniform: LINE,
  logNormal: POSITIVE,
  exponential: POSITIVE,
  gamma: POSITIVE,
  beta: { low: 0, high: 1 },
  bernoulli: { ...COUNTS, high: 1 },
  poisson: COUNTS,
  binomial: COUNTS,
  negativeBinomial: COUNTS,
};

export function supportOfFamily(factor: Factor, lengths: Lengths): Support {
  if (factor.family !== "uniform" || factor.variables.length > 1) return SUPPORTS[factor.family as Family];
  const [lows, highs] = readArguments(factor, lengths, {});
  return { low: Math.min(...lows), high: Math.max(...highs) };
}

export function named(factor: Factor, lengths: Lengths): Conditional {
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
        return family === "studentT"
          ? b + (c * random.normal()) / Math.sqrt(random.gamma(a / 2, a / 2))
          : random[family](a, b);
      });
    },
  };
}

/** How far the log of an integral may vary and still count as constant. The grid's own error is well under this. */
const TOLERANCE = 0.02;

/** Any other product of factors. `probes` are draws of the variables before it, at which its integral must be the same. */
export function gridded(
  variable: string,
  factors: readonly Factor[],
  { low, high }: Support,
  lengths: Lengths,
  probes: readonly Numbers[],
): Conditional {
  const length = lengths[variable];
  const names = listNames(
    factors.map(({ name }) => `"${name}"`),
    20,
  );
  const logDensityAt = (values: Numbers, rows: ArrayLike<number>): ArrayLike<number> =>
    eagerly(lengths, { ...values, [variable]: rows }, (variables) => {
      const count = rows.length / length;
      return factors
        .reduce<tf.Tensor>((sum, { terms }) => sum.add(terms(variables).reshape([count, -1]).sum(1)), tf.zeros([count]))
        .dataSync();
    });
  const inside = Number.isFinite(high - low) ? (low + high) / 2 : Math.max(low + 1, Math.min(high - 1, 0));
  function gridsAt(values: Numbers): { grids: Grid[]; logTotal: number } {
    const along = (j: number, own: Float32Array): Float32Array =>
      new Float32Array(own.length * length).map((_, i) => (i % length === j ? own[Math.floor(i / length)] : inside));
    const grids = range(length).map((j) => buildGrid((own) => logDensityAt(values, along(j, own)), low, high));
    if (!grids.every((grid) => grid !== undefined))
      throw new Refusal(
        `As a density of ${variable}, ${names} has no finite integral. Bound ${variable}, or give it a proper prior.`,
      );
    // Each element's grid holds the other elements' terms as a constant.
    const [base] = length > 1 ? Array.from(logDensityAt(values, Array(length).fill(inside))) : [0];
    return { grids, logTotal: grids.reduce((sum, grid) => sum + grid.logTotal, 0) - (length - 1) * base };
  }

  const parents = [...new Set(factors.flatMap(({ variables }) => variables))].filter((each) => each !== variable);
  const tried = (parents.length > 0 ? probes : probes.slice(0, 1)).map(gridsAt);
  const totals = tried.map(({ logTotal }) => logTotal);
  if (!(Math.max(...totals) - Math.min(...totals) < TOLERANCE * length))
    throw new Refusal(
      `As a density of ${variable}, ${names} has an integral that changes with ${listNames(parents)}, so drawing those first would be wrong. Add the missing constant, or drop the bounds that cut it.`,
    );
  if (length > 1) {
    const point = tried[0].grids.map((grid, j) => grid.quantile(0.1 + ((0.618 * j) % 0.8)));
    const rows = [
      point,
      point.map(() => inside),
      ...point.map((_, j) => point.map((value, k) => (k === j ? value : inside))),
    ];
    const [whole, base, ...alone] = Array.from(logDensityAt(probes[0], rows.flat()));
    if (
      !(
        Math.abs(alone.reduce((sum, each) => sum + each - base, base) - whole) <
        TOLERANCE + 1e-5 * Math.abs(base) * length
      )
    )
      throw new Refusal(
        `The elements of ${variable} depend on each other in ${names}. Declare them one by one, or use a named distribution.`,
      );
  }
  return {
    variable,
    label: `the factors ${names}`,
    logTotal: totals[0],
    draw: (values, random) =>
      (parents.length > 0 ? gridsAt(values) : tried[0]).grids.map((grid) => grid.quantile(random.uniform())),
  };
}
