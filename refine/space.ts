/**
 * The coordinates that methods work in. A parameter with one bound, or a logarithmic prior, becomes its logarithm. An
 * integer is spread over its unit cell. Then each is scaled so that its prior is about one unit wide.
 */

import type { Generator } from "../numerics/generator.ts";
import { asDistribution, fitMixture, widened } from "../numerics/mixture.ts";
import {
  computeColumnMoments,
  type Distribution,
  type LogDensity,
  type Point,
  toColumns,
  toPoints,
} from "../numerics/points.ts";
import { range, stack } from "../numerics/rows.ts";
import { computeQuantiles, logSumExp } from "../numerics/statistics.ts";
import { sampleParameters } from "../problem/priors/joint.ts";
import type { Earlier } from "../problem/priors/prior.ts";
import type { Problem } from "../problem/problem.ts";
import { randomFrom } from "../problem/random.ts";
import { listSupports, type Schema } from "../problem/schema.ts";
import { createCoordinates } from "../problem/unbounded.ts";
import { flatten } from "../problem/variables.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import { exportPrior } from "../training/export/likelihood.ts";

export interface Space {
  readonly dimensions: number;
  readonly prior: Distribution;
  /** The prior has no density of its own, so `prior` has that of a mixture fitted to its draws. */
  readonly isFitted: boolean;
  /** Each coordinate's bounds, which may be infinite. */
  readonly box: readonly (readonly [low: number, high: number])[];
  /** To and from a column for each parameter, in the user's units. */
  bind(points: readonly Point[]): Float32Array[];
  free(columns: readonly Float32Array[]): Point[];
  /** As a simulator takes them. */
  named(points: readonly Point[]): Earlier[];
  release(): Promise<void>;
}

const PROBES = 4000;

export async function openSpace(
  engine: Engine,
  problem: Problem,
  schema: Schema,
  generator: Generator,
): Promise<Space> {
  const supports = listSupports(schema);
  const d = supports.length;
  const random = randomFrom(generator);
  const coordinates = createCoordinates(
    supports.map(({ low, high, logarithmic, integer }) => {
      const isBetween = Number.isFinite(high - low);
      const end = (bound: number): number | null => (Number.isFinite(bound) && !isBetween ? bound : null);
      return { integer, low: logarithmic ? 0 : end(low), high: end(high) };
    }),
  );
  const unscaled = (columns: readonly Float32Array[]): Point[] =>
    toPoints(coordinates.free(columns)).map((point) =>
      point.map((value, j) => (supports[j].integer ? value + generator.uniform() - 0.5 : value)),
    );
  function drawColumns(count: number): Float32Array[] {
    const rows = range(count).map(() => {
      const row = new Float32Array(d);
      flatten(schema.parameters, sampleParameters(problem.parameters, random), "parameters", row);
      return [...row];
    });
    return toColumns(rows).map((column) => Float32Array.from(column));
  }
  const probes = unscaled(drawColumns(PROBES));
  const [low, centre, high] = toPoints(toColumns(probes).map((column) => computeQuantiles(column, [0.16, 0.5, 0.84])));
  const scales = range(d).map((j) => (high[j] - low[j]) / 2 || computeColumnMoments(probes).sd[j] || 1);
  const scaled = (point: Point): Point => point.map((value, j) => (value - centre[j]) / scales[j]);
  const stretched = (points: readonly Point[]): Float64Array[] =>
    range(d).map((j) =>
      Float64Array.from(points, (point) => {
        const value = centre[j] + scales[j] * point[j];
        return supports[j].integer ? Math.round(value) + 0 : value;
      }),
    );
  const bind: Space["bind"] = (points) => coordinates.bind(stretched(points));
  const free: Space["free"] = (columns) => unscaled(columns).map(scaled);
  const named: Space["named"] = (points) =>
    toPoints(bind(points)).map((row) => {
      let at = 0;
      const entries = schema.parameters.map(({ name, length, labels }) => {
        const values = range(length ?? 1).map(() => labels?.[row[at++]] ?? row[labels ? at - 1 : at++]);
        return [name, length === undefined ? values[0] : values];
      });
      return Object.fromEntries(entries);
    });
  const ends = (["low", "high"] as const).map((side, k) =>
    coordinates.free(supports.map((each) => Float32Array.of(each[side] + (each.integer ? 0.998 * (k - 0.5) : 0)))),
  );
  const box = supports.map(({ low: least, high: greatest, integer }, j): [number, number] => {
    if (!integer && !Number.isFinite(greatest - least)) return [-Infinity, Infinity];
    return [(ends[0][j][0] - centre[j]) / scales[j], (ends[1][j][0] - centre[j]) / scales[j]];
  });

  const isFitted = !schema.logPrior && schema.parameters.some(({ logProb }) => !logProb);
  const fitted = isFitted || schema.logPrior ? fitMixture(probes.map(scaled), generator, d > 20 ? 1 : 16) : [];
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
  const logDensity: LogDensity = async (points) => {
    // A graph may not be asked about a category that does not exist.
    const held = points.map((point) => point.map((value, j) => Math.max(box[j][0], Math.min(box[j][1], value))));
    const parameters = { data: stack(bind(held), 0, points.length), dims: [d, points.length] };
    const own = graph
      ? coordinates
          .carry((await graph.run({ parameters })).logPrior.data, stretched(held))
          .map((value) => value + constant)
      : await asDistribution(fitted, generator).logDensity(points);
    const values = dependents.length > 0 ? named(held) : undefined;
    return points.map((point, i) =>
      point.every((value, j) => value === held[i][j]) && (!values || keepsMovingBounds(values[i])) && own[i] < Infinity
        ? own[i]
        : -Infinity,
    );
  };
  if (schema.logPrior) {
    // A user's own density may lack its constant, which a mixture with another density needs.
    const cover = asDistribution(widened(fitted, 1.2), generator);
    const points = cover.sample(PROBES);
    const [above, below] = [await logDensity(points), await cover.logDensity(points)];
    constant -= logSumExp(points.map((_, i) => above[i] - below[i])) - Math.log(PROBES);
  }
  const prior = { sample: (count: number) => (count > 0 ? free(drawColumns(count)) : []), logDensity };
  return { dimensions: d, prior, isFitted, box, bind, free, named, release: async () => graph?.release() };
}
