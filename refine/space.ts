/**
 * The coordinates that methods work in. A parameter with one bound, or a logarithmic prior, becomes its logarithm. An
 * integer is dequantised, and a simplex or an ordered vector is freed of its constraint. An angle stays between the
 * ends of its circle. Then each is scaled so that its prior is about one unit wide.
 */

import type { Generator } from "../numerics/generator.ts";
import { asDistribution, fitMixture, widenMixture } from "../numerics/mixture.ts";
import { computeColumnMoments, type Distribution, type Point, toColumns, toPoints } from "../numerics/points.ts";
import { range, stack } from "../numerics/rows.ts";
import { computeQuantiles, logSumExp } from "../numerics/statistics.ts";
import { finiteOrNull } from "../numerics/values.ts";
import { findCircle, isJoint } from "../problem/priors/blocks.ts";
import { sampleParameters } from "../problem/priors/joint.ts";
import { ANYWHERE, type Earlier } from "../problem/priors/prior.ts";
import type { Problem } from "../problem/problem.ts";
import { wrapGenerator } from "../problem/random.ts";
import { listRescalings, rescaleElement } from "../problem/rescaling.ts";
import { listSupports, type Schema } from "../problem/schema.ts";
import { createCoordinates, roundAngle } from "../problem/unbounded.ts";
import { flatNames, flatten, unflatten } from "../problem/variables.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import { exportPrior, hasPriorDensity } from "../training/export/likelihood.ts";

/** Each coordinate's bounds, which may be infinite. */
export type Box = readonly (readonly [low: number, high: number])[];

export const clipToBox = (point: Point, box: Box): Point =>
  point.map((value, j) => Math.max(box[j][0], Math.min(box[j][1], value)));

export const isInBox = (point: Point, box: Box): boolean => point.every((x, j) => x >= box[j][0] && x <= box[j][1]);

export function refuseUnlessContinuous(schema: Schema): string | undefined {
  const isContinuous = listSupports(schema).every(({ integer, moving }) => !integer && !moving);
  return isContinuous ? undefined : "needs continuous parameters with fixed bounds";
}

export interface Space {
  readonly dimensions: number;
  readonly prior: Distribution;
  /** The prior has no density of its own, so `prior` has that of a mixture fitted to its draws. */
  readonly isFitted: boolean;
  readonly box: Box;
  /** The flat parameter that each coordinate stands for. */
  readonly sources: readonly number[];
  /** To and from a column for each parameter, as rows and graphs hold them. */
  bind(points: readonly Point[]): Float32Array[];
  free(columns: readonly Float32Array[]): Point[];
  /** From an answer's draws, which are in the user's units. */
  readDraws(samples: Readonly<Record<string, ArrayLike<number>>>): Point[];
  /** Values by name, as a simulator takes them. */
  toValues(points: readonly Point[]): Earlier[];
  release(): Promise<void>;
}

/** Prior draws, from which the scales, a stand-in density and a missing normalising constant are estimated. */
const PRIOR_DRAWS = 4000;
/** The median, and the quantiles that lie one sd from it in a normal distribution. */
const ONE_SD = [0.16, 0.5, 0.84];
/** The mixture fitted to the prior. Past `dimensions` it is one Gaussian. It is widened to serve as a proposal. */
const MIXTURE = { components: 16, dimensions: 20, widening: 1.2 };
/** Just under an integer's unit cell, so that the ends of the box round into the support. */
const CELL = 0.998;

export async function openSpace(
  engine: Engine,
  problem: Problem,
  schema: Schema,
  generator: Generator,
): Promise<Space> {
  const declared = listSupports(schema);
  const random = wrapGenerator(generator);
  const coordinates = createCoordinates(
    declared.map((support) => {
      const { low, high, logarithmic, integer } = support;
      if (isJoint(support)) return { ...support, low: finiteOrNull(low), high: finiteOrNull(high) };
      const isBetween = Number.isFinite(high - low);
      const end = (bound: number): number | null => (Number.isFinite(bound) && !isBetween ? bound : null);
      return { integer, low: logarithmic ? 0 : end(low), high: end(high) };
    }),
  );
  const { sources } = coordinates;
  const supports = sources.map((j) => (isJoint(declared[j]) ? ANYWHERE : declared[j]));
  const d = supports.length;
  const toContinuous = (columns: readonly Float32Array[]): Point[] =>
    toPoints(coordinates.free(columns)).map((point) =>
      point.map((value, j) => (supports[j].integer ? value + generator.uniform() - 0.5 : value)),
    );
  function drawColumns(count: number): Float32Array[] {
    const rows = range(count).map(() => {
      const row = new Float32Array(declared.length);
      flatten(schema.parameters, sampleParameters(problem.parameters, random), "parameters", row);
      return [...row];
    });
    return toColumns(rows).map((column) => Float32Array.from(column));
  }
  const draws = toContinuous(drawColumns(PRIOR_DRAWS));
  const [low, centre, high] = toPoints(toColumns(draws).map((column) => computeQuantiles(column, ONE_SD)));
  const scales = range(d).map((j) => (high[j] - low[j]) / 2 || computeColumnMoments(draws).sd[j] || 1);
  const standardise = (point: Point): Point => point.map((value, j) => (value - centre[j]) / scales[j]);
  const unstandardise = (points: readonly Point[]): Float64Array[] =>
    supports.map(({ integer }, j) => {
      const column = Float64Array.from(points, (point) => centre[j] + scales[j] * point[j]);
      const circle = findCircle(supports[j]);
      if (circle) return column.map((angle) => roundAngle(circle, angle));
      // Adding 0 turns −0 into 0.
      return integer ? column.map((value) => Math.round(value) + 0) : column;
    });
  const bind: Space["bind"] = (points) => coordinates.bind(unstandardise(points));
  const free: Space["free"] = (columns) => toContinuous(columns).map(standardise);
  const elements = listRescalings(schema.parameters);
  const readDraws: Space["readDraws"] = (samples) =>
    free(
      flatNames(schema.parameters).map((name, j) =>
        Float32Array.from(samples[name], (x) => rescaleElement(elements[j], 0, x)),
      ),
    );
  const toValues: Space["toValues"] = (points) =>
    toPoints(bind(points)).map((row) => unflatten(schema.parameters, row));
  const ends = (["low", "high"] as const).map((side, k) =>
    coordinates.free(declared.map((each) => Float32Array.of(each[side] + (each.integer ? CELL * (k - 0.5) : 0)))),
  );
  const box = supports.map(({ low: least, high: greatest, integer }, j): [number, number] => {
    if (!integer && !Number.isFinite(greatest - least)) return [-Infinity, Infinity];
    return [(ends[0][j][0] - centre[j]) / scales[j], (ends[1][j][0] - centre[j]) / scales[j]];
  });

  const isFitted = !hasPriorDensity(schema);
  const components = d > MIXTURE.dimensions ? 1 : MIXTURE.components;
  const fitted = isFitted || schema.logPrior ? fitMixture(draws.map(standardise), generator, components) : [];
  const graph = isFitted ? undefined : await engine.open(exportPrior(schema));
  const dependents = Object.entries(problem.parameters).filter(([, prior]) => prior.given);
  function keepsMovingBounds(values: Earlier): boolean {
    try {
      return dependents.every(([name, { given }]) => {
        const { low: from = 0, high: to = 0, labels } = given?.(values).support ?? {};
        return labels || [values[name]].flat().every((value) => (value as number) >= from && (value as number) <= to);
      });
    } catch {
      return false;
    }
  }
  let constant = scales.reduce((sum, scale) => sum + Math.log(scale), 0);
  async function logDensity(points: readonly Point[]): Promise<number[]> {
    // Clipped, because the graph cannot evaluate a category that does not exist.
    const clipped = points.map((point) => clipToBox(point, box));
    const parameters = { data: stack(bind(clipped), 0, points.length), dims: [declared.length, points.length] };
    const logPrior = (await graph?.run({ parameters }))?.logPrior.data;
    const logs = logPrior
      ? coordinates.carry(logPrior, unstandardise(clipped)).map((value) => value + constant)
      : await asDistribution(fitted, generator).logDensity(points);
    const values = dependents.length > 0 ? toValues(clipped) : undefined;
    const isAllowed = (i: number): boolean => isInBox(points[i], box) && (!values || keepsMovingBounds(values[i]));
    return points.map((_, i) => (isAllowed(i) && logs[i] < Infinity ? logs[i] : -Infinity));
  }
  if (schema.logPrior && !isFitted) {
    // A user's density may be unnormalised. Mixing it with another needs its constant, found by importance sampling.
    const proposal = asDistribution(widenMixture(fitted, MIXTURE.widening), generator);
    const points = proposal.sample(PRIOR_DRAWS);
    const [logP, logQ] = [await logDensity(points), await proposal.logDensity(points)];
    constant -= logSumExp(points.map((_, i) => logP[i] - logQ[i])) - Math.log(PRIOR_DRAWS);
  }
  const prior = { sample: (count: number) => (count > 0 ? free(drawColumns(count)) : []), logDensity };
  return {
    dimensions: d,
    prior,
    isFitted,
    box,
    sources,
    bind,
    free,
    readDraws,
    toValues,
    release: async () => graph?.release(),
  };
}
