import { unwrapAll } from "../../numerics/circle.ts";
import type { Generator } from "../../numerics/generator.ts";
import { createRows, getRow, type Rows, range, sliceRows, toBlock } from "../../numerics/rows.ts";
import { computeMean } from "../../numerics/statistics.ts";
import { findCircle, type Placed } from "../../problem/priors/blocks.ts";
import type { Posterior } from "../../runtime/answer/posterior.ts";
import { listViews } from "../../runtime/checks/local.ts";
import type { Reporter } from "../progress.ts";
import { openStream } from "../streams.ts";

/** Points compared per observation: the truth first, and then draws. */
const POINTS = 32;
/** Observations per engine call. */
const CHUNK = 48;

/** The rank of the first value among all, spread over its ties and its cell, so that it is exactly uniform. */
function rankFirst(values: ArrayLike<number>, generator: Generator): number {
  let [below, tied] = [0, 0];
  for (let i = 0; i < POINTS; i++) {
    if (values[i] < values[0]) below++;
    else if (!(values[i] > values[0])) tied++;
  }
  return (below + tied * generator.uniform()) / POINTS;
}

/** A stand-in for low density: each point's squared distance to the nearest of the extra draws after the points. */
function measureIsolation(columns: readonly Float32Array[]): number[] {
  const anchors = columns.map((column) => column.subarray(POINTS));
  const scales = anchors.map((values) => Math.max(...values) - Math.min(...values) || 1);
  return range(POINTS).map((i) => {
    const distances = anchors[0].map((_, k) =>
      columns.reduce((sum, column, j) => sum + ((column[i] - anchors[j][k]) / scales[j]) ** 2, 0),
    );
    return Math.min(...distances);
  });
}

/** The product of two parameters' deviations from their means. The truth counts towards the means, like any draw. */
function multiplyDeviations(pair: readonly Float32Array[]): Float32Array {
  const [a, b] = pair.map((column) => {
    const mean = computeMean(column.subarray(0, POINTS));
    return column.map((value) => value - mean);
  });
  return a.map((value, i) => value * b[i]);
}

/**
 * For each simulation, the truth's rank among independent draws in every view: of a parameter, of how unlikely the
 * point is as a whole, and of how a pair covary. A correct posterior gives uniform ranks at every observation.
 */
export async function rankTruths(
  posterior: Posterior,
  noise: number,
  contexts: Rows,
  theta: Rows,
  seed: number,
  reporter: Reporter,
  isJoint = true,
  parameters: readonly Placed[] = [],
): Promise<Rows> {
  const d = theta.width;
  const generator = openStream(seed, "ranks");
  const views = listViews(d).slice(0, isJoint ? undefined : d);
  const ranks = createRows(theta.count, views.length);
  const size = posterior.logProb || !isJoint ? POINTS : 2 * POINTS;
  for (let start = 0; start < theta.count; start += CHUNK) {
    const chunk = sliceRows(contexts, start, start + CHUNK);
    const n = chunk.count;
    const normals = { data: generator.normals(n * noise * size), dims: [n, noise, size] };
    const draws = await posterior.sample(toBlock(chunk), normals);
    const points = new Float32Array(n * d * size);
    for (let i = 0; i < n; i++) {
      const from = (i * draws.length) / n;
      points.set(draws.subarray(from, from + d * size), i * d * size);
      for (let j = 0; j < d; j++) points[(i * d + j) * size] = theta.data[(start + i) * d + j];
    }
    const logProb = await posterior.logProb?.(toBlock(chunk), { data: points, dims: [n, d, size] });
    for (let i = 0; i < n; i++) {
      const columns = range(d).map((j) => {
        const [column, circle] = [
          points.subarray((i * d + j) * size, (i * d + j + 1) * size),
          findCircle(parameters[j]),
        ];
        // The truth counts towards where an angle is cut, like any draw, which keeps them exchangeable.
        return circle ? unwrapAll(circle, column) : column;
      });
      const joint =
        logProb?.subarray(i * size, (i + 1) * size).map((value) => -value) ??
        (isJoint ? measureIsolation(columns) : []);
      for (const [k, view] of views.entries()) {
        const own = view.map((j) => columns[j]);
        getRow(ranks, start + i)[k] = rankFirst(
          own.length === 2 ? multiplyDeviations(own) : (own[0] ?? joint),
          generator,
        );
      }
    }
    reporter.progress?.("Ranking for the local check", start + n, theta.count);
  }
  return ranks;
}
