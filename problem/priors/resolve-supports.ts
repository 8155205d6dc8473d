/**
 * Finds where each parameter may lie. A dependent prior is probed at many values of the earlier parameters. A bound
 * that turns out to be a linear function of them, as in γ below β, can then be kept exactly by every draw.
 */

import { dot } from "../../numerics/cholesky.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { largest } from "../../numerics/statistics.ts";
import type { Priors } from "../problem.ts";
import { createRandom } from "../random.ts";
import { sampleParameters } from "./joint.ts";
import type { Line, ParameterValue, Prior, Support } from "./prior.ts";

/** Over three times the most parameters that a problem may have, so that a line cannot fit by chance. */
const PROBES = 400;
/** Shares of a bound's size: a smaller term is rounding, and a larger misfit means that the bound is no line. */
const LEAST_TERM = 1e-10;
const MOST_MISFIT = 1e-8;

function toNumbers(value: ParameterValue, { labels }: Support): number[] {
  return [value].flat().map((element) => (typeof element === "string" ? (labels?.indexOf(element) ?? 0) : element));
}

/** The bound as a line through the earlier parameters, or nothing where it is no such line. */
function fitLine(earlier: readonly number[][], bounds: readonly number[]): Line | undefined {
  if (!bounds.every(Number.isFinite)) return undefined;
  if (bounds.every((bound) => bound === bounds[0])) return { intercept: bounds[0], slopes: [] };
  const rows = earlier.map((row) => [1, ...row]);
  const sizes = toColumns(rows).map((column) => largest(column.map(Math.abs)) || 1);
  const inputs = rows.map((row) => row.map((value, j) => value / sizes[j]).slice(1));
  const size = largest(bounds.map(Math.abs));
  let scaled = sizes.map(() => 0);
  // Each pass fits what the last one left, which removes the ridge's bias.
  for (let pass = 0; pass < 3; pass++) {
    const rest = bounds.map((bound, i) => [bound - dot(scaled, [1, ...inputs[i]])]);
    const { slopes, predict } = fitLeastSquares(inputs, rest, 1e-10);
    scaled = [...predict(inputs[0].map(() => 0)), ...slopes[0]].map((term, j) => term + scaled[j]);
  }
  // Rounding recovers a declared coefficient, such as 1 or 0.5, exactly.
  const round = (term: number, j: number): number => Number((term / sizes[j]).toPrecision(11));
  const fitted = scaled.map((term, j) => (Math.abs(term) < LEAST_TERM * size ? 0 : round(term, j)));
  if (rows.some((row, i) => Math.abs(dot(row, fitted) - bounds[i]) > MOST_MISFIT * size)) return undefined;
  return { intercept: fitted[0], slopes: fitted.slice(1) };
}

/** The least (`side` −1) or greatest (`side` 1) value of a line, over the earlier parameters' own supports. */
function findExtreme(line: Line | undefined, earlier: readonly Support[], side: number): number {
  if (!line) return side * Infinity;
  const term = (slope: number, j: number): number =>
    slope === 0 ? 0 : slope * (slope * side > 0 ? earlier[j].high : earlier[j].low);
  return line.slopes.reduce((sum, slope, j) => sum + term(slope, j), line.intercept);
}

function inferSupport(name: string, probed: readonly Prior[], rows: number[][], earlier: readonly Support[]): Support {
  const describeKind = ({ length, support }: Prior): string =>
    JSON.stringify([length, support.kind, support.integer, support.labels]);
  if (probed.some((prior) => describeKind(prior) !== describeKind(probed[0])))
    throw new TypeError(
      `The prior of "${name}" must keep its length and its kind of value, whatever the earlier parameters are.`,
    );
  const { kind, integer, labels } = probed[0].support;
  const listBounds = (side: "low" | "high"): number[] => probed.map(({ support }) => support[side]);
  const [from, to] = [fitLine(rows, listBounds("low")), fitLine(rows, listBounds("high"))];
  const [low, high] = [findExtreme(from, earlier, -1), findExtreme(to, earlier, 1)];
  const moves = !integer && [from, to].some((line) => line?.slopes.length);
  const isFixed = [listBounds("low"), listBounds("high")].every((bounds) => bounds.every((end) => end === bounds[0]));
  if (kind && !isFixed)
    throw new TypeError(
      `The prior of "${name}" is circular or ordered, so its bounds cannot depend on earlier parameters. Give it fixed bounds, and scale it in the simulator.`,
    );
  return { low, high, kind, integer, labels, ...(moves && { moving: { from, to } }) };
}

export function resolveSupports(priors: Readonly<Priors>): Record<string, Pick<Prior, "length" | "support">> {
  if (!Object.values(priors).some(({ given }) => given)) return priors;
  const random = createRandom(0);
  const draws = range(PROBES).map(() => sampleParameters(priors, random));
  const rows: number[][] = draws.map(() => []);
  const earlier: Support[] = [];
  const resolved = Object.entries(priors).map(([name, prior]) => {
    const probed = prior.given && draws.map(prior.given);
    const { length, support } = probed
      ? { length: probed[0].length, support: inferSupport(name, probed, rows, earlier) }
      : prior;
    for (const [i, row] of rows.entries()) row.push(...toNumbers(draws[i][name], support));
    earlier.push(...Array<Support>(length ?? 1).fill(support));
    return [name, { length, support }];
  });
  return Object.fromEntries(resolved);
}
