/** Logarithms and logits that free the parameters from their bounds, so that no move can leave the support. */

/** An end that is `null` is unbounded. */
interface Bounds {
  readonly low: number | null;
  readonly high: number | null;
  readonly integer?: boolean | undefined;
}

interface Axis {
  free(theta: number): number;
  bind(u: number): number;
  /** log |dθ/du|. */
  logSlope(u: number): number;
}

/** Keeps the logarithm finite for a value that lies on its bound. */
const TINY = 1e-300;

function createAxis({ low, high, integer }: Bounds): Axis {
  const safeLog = (gap: number): number => Math.log(Math.max(gap, TINY));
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

export interface Coordinates {
  free(columns: readonly Float32Array[]): Float64Array[];
  bind(points: readonly Float64Array[]): Float32Array[];
  /** Turns a log density over the parameters into one over the free coordinates. */
  carry(logDensity: ArrayLike<number>, points: readonly Float64Array[]): Float64Array;
}

export function createCoordinates(parameters: readonly Bounds[]): Coordinates {
  const axes = parameters.map(createAxis);
  return {
    free: (columns) => axes.map(({ free }, j) => new Float64Array(columns[j]).map(free)),
    bind: (points) => axes.map(({ bind }, j) => new Float32Array(points[j].map(bind))),
    carry(logDensity, points) {
      const out = new Float64Array(logDensity);
      for (const [j, { logSlope }] of axes.entries())
        for (let i = 0; i < out.length; i++) out[i] += logSlope(points[j][i]);
      return out;
    },
  };
}
