/** Logarithms and logits that free the parameters from their constraints, so that no move can leave the support. */

import { computeCircularMoments, unwrap, wrap } from "../numerics/circle.ts";
import { range } from "../numerics/rows.ts";
import { findCircle, LEAST_SHARE, listBlocks, type Placed } from "./priors/blocks.ts";

/** An end that is `null` is unbounded. */
interface Bounds extends Placed {
  readonly integer?: boolean | undefined;
}

export interface Axis {
  free(theta: number): number;
  bind(u: number): number;
  /** log |dθ/du|. */
  logSlope(u: number): number;
}

/** Keeps the logarithm finite for a value that lies on its bound. */
const TINY = 1e-300;

const safeLog = (gap: number): number => Math.log(Math.max(gap, TINY));
const logSigmoid = (u: number): number => Math.min(u, 0) - Math.log1p(Math.exp(-Math.abs(u)));

export function createAxis({ low, high, integer }: Bounds): Axis {
  if (integer || (low === null && high === null)) return { free: (x) => x, bind: (u) => u, logSlope: () => 0 };
  if (low === null || high === null) {
    const [edge, side] = low === null ? [high as number, -1] : [low, 1];
    return { free: (x) => safeLog(side * (x - edge)), bind: (u) => edge + side * Math.exp(u), logSlope: (u) => u };
  }
  return {
    free: (x) => safeLog(x - low) - safeLog(high - x),
    bind: (u) => low + (high - low) / (1 + Math.exp(-u)),
    logSlope: (u) => Math.log(high - low) - Math.abs(u) - 2 * Math.log1p(Math.exp(-Math.abs(u))),
  };
}

/** Cuts an angle's circle opposite the mean of `near`, or else where it is declared. Any other parameter has its usual axis. */
function chooseAxis(bounds: Bounds, near: Float32Array | undefined): Axis {
  const circle = findCircle(bounds);
  if (!circle) return createAxis(bounds);
  const { low, high } = circle;
  const mean = near ? computeCircularMoments(circle, near).mean : Number.NaN;
  const centre = Number.isNaN(mean) ? (low + high) / 2 : mean;
  const axis = createAxis({ low: centre - (high - low) / 2, high: centre + (high - low) / 2 });
  return { ...axis, free: (x) => axis.free(unwrap(circle, centre, x)), bind: (u) => roundAngle(circle, axis.bind(u)) };
}

/** A float32 in [low, high). One that rounding would take outside is as good as `low`, and lands just above that. */
export function roundAngle(circle: Record<"low" | "high", number>, angle: number): number {
  const { low, high } = circle;
  const rounded = Math.fround(wrap(circle, angle));
  return rounded < low || rounded >= high ? Math.fround(low + Math.abs(low) * 2 ** -23) : rounded;
}

/** The same as an axis, for elements that are constrained together. */
interface Chart {
  free(theta: readonly number[]): number[];
  bind(u: readonly number[]): number[];
  logDet(u: readonly number[]): number;
}

/** Stick-breaking: each coordinate is the logit of one share of what the earlier ones left. The last share has none. */
function createSimplexChart(): Chart {
  function logShares(u: readonly number[]): number[] {
    let rest = 0;
    const logs = u.map((logit) => {
      const own = rest + logSigmoid(logit);
      rest += logSigmoid(-logit);
      return own;
    });
    return [...logs, rest];
  }
  return {
    free(theta) {
      const shares = theta.map((share) => Math.max(share, LEAST_SHARE));
      return shares.slice(0, -1).map((share, k) => Math.log(share / shares.slice(k + 1).reduce((a, b) => a + b)));
    },
    bind: (u) => logShares(u).map((log) => Math.max(Math.exp(log), LEAST_SHARE)),
    logDet: (u) => logShares(u).reduce((a, b) => a + b),
  };
}

/** Float32 may tie two elements, whose gap was then about this or less. */
const TIED_GAP = 1e-9;

/** The first element on its own axis, and then the logarithm of each gap along that axis. */
function createOrderedChart(bounds: Bounds): Chart {
  const axis = createAxis(bounds);
  const side = bounds.low === null && bounds.high !== null ? -1 : 1;
  function accumulate(u: readonly number[]): number[] {
    const sums = [u[0]];
    for (const logGap of u.slice(1)) sums.push(sums[sums.length - 1] + side * Math.exp(logGap));
    return sums;
  }
  return {
    free: (theta) => theta.map(axis.free).map((z, k, all) => (k ? Math.log(side * (z - all[k - 1]) || TIED_GAP) : z)),
    bind: (u) => accumulate(u).map(axis.bind),
    logDet: (u) => accumulate(u).reduce((sum, z, k) => sum + axis.logSlope(z) + (k ? u[k] : 0), 0),
  };
}

export interface Coordinates {
  /** The flat parameter that each coordinate stands for. The last share of a simplex has no coordinate. */
  readonly sources: readonly number[];
  free(columns: readonly Float32Array[]): Float64Array[];
  bind(points: readonly Float64Array[]): Float32Array[];
  /** Turns a log density over the parameters into one over the free coordinates. */
  carry(logDensity: ArrayLike<number>, points: readonly Float64Array[]): Float64Array;
}

function mapPoints(columns: readonly ArrayLike<number>[], width: number, map: Chart["free"]): Float64Array[] {
  const out = range(width).map(() => new Float64Array(columns[0].length));
  for (let i = 0; i < columns[0].length; i++)
    for (const [k, value] of map(columns.map((column) => column[i])).entries()) out[k][i] = value;
  return out;
}

/** `near` are draws, a column for each parameter, that the cuts of the angles should avoid. */
export function createCoordinates(parameters: readonly Bounds[], near?: readonly Float32Array[]): Coordinates {
  const blocks = listBlocks(parameters).map((block) => {
    const bounds = parameters[block.start];
    const chart = bounds.kind === "simplex" ? createSimplexChart() : createOrderedChart(bounds);
    return { ...block, axis: block.size === 1 && chooseAxis(bounds, near?.[block.start]), chart };
  });
  return {
    sources: blocks.flatMap(({ start, freedom }) => range(freedom).map((k) => start + k)),
    free: (columns) =>
      blocks.flatMap(({ start, size, freedom, axis, chart }) =>
        axis
          ? new Float64Array(columns[start]).map(axis.free)
          : mapPoints(columns.slice(start, start + size), freedom, chart.free),
      ),
    bind: (points) =>
      blocks
        .flatMap(({ at, size, freedom, axis, chart }) =>
          axis ? points[at].map(axis.bind) : mapPoints(points.slice(at, at + freedom), size, chart.bind),
        )
        .map((column) => new Float32Array(column)),
    carry(logDensity, points) {
      const out = new Float64Array(logDensity);
      for (const { at, freedom, axis, chart } of blocks) {
        const own = points.slice(at, at + freedom);
        for (let i = 0; i < out.length; i++)
          out[i] += axis ? axis.logSlope(own[0][i]) : chart.logDet(own.map((column) => column[i]));
      }
      return out;
    },
  };
}
