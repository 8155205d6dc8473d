/**
 * Small bijections T(u) = u + h · Q(u) that carry draws towards a target, for when their importance weights are too
 * uneven: partial moment matching (after Paananen et al. 2021), and steps that descend a divergence.
 */
import { computeMoments } from "../../numerics/statistics.ts";

/** Points in unbounded coordinates, as a column for each parameter. */
export type Points = readonly Float64Array[];

/** Draws, and the log density that they were drawn from. */
export interface Particles {
  readonly points: Points;
  readonly logDensity: Float64Array;
}

/** A move can be applied to fresh draws too. It gives `undefined` for draws on which it would not be a bijection. */
export interface Move {
  readonly name: string;
  apply(particles: Particles): Promise<Particles | undefined>;
}

/** A kind of move, by step size: 1 matches the moments in full, or moves the farthest draw by one sd. */
export type Family = (step: number) => Move;

/** At each point, log g for the density g that a gradient flow starts from, and log r for r = target / g. */
export type FlowDensities = (points: Points) => Promise<Record<"logStart" | "logRatio", ArrayLike<number>>>;

/** Matches the means, or the means and the variances, of the `movable` columns. */
export function momentMoves({ points }: Particles, weights: Float64Array, movable: readonly number[]): Family[] {
  const plain = points.map((column) => computeMoments(column));
  const weighted = points.map((column) => computeMoments(column, weights));
  const family =
    (name: string, computeStretch: (j: number) => number): Family =>
    (step) => ({
      name,
      async apply(particles) {
        const slopes = points.map((_, j) => (movable.includes(j) ? 1 + step * (computeStretch(j) - 1) : 1));
        if (!slopes.every((slope) => slope > 0)) return undefined;
        const logSlope = slopes.reduce((sum, slope) => sum + Math.log(slope), 0);
        const moved = particles.points.map((column, j) => {
          if (!movable.includes(j)) return column;
          const { mean } = plain[j];
          return column.map((u) => mean + step * (weighted[j].mean - mean) + slopes[j] * (u - mean));
        });
        return { points: moved, logDensity: particles.logDensity.map((value) => value - logSlope) };
      },
    });
  return [family("mean", () => 1), family("mean and variance", (j) => weighted[j].sd / plain[j].sd)];
}

interface Derivatives extends Awaited<ReturnType<FlowDensities>> {
  /** ∇ log r, for each movable column. */
  readonly gradient: readonly Float64Array[];
  /** ∇ log g · ∇ log r + Δ log r, and |∇ log r|². */
  readonly across: Float64Array;
  readonly along: Float64Array;
}

/** By central differences, so that a likelihood needs no gradient of its own. */
async function differentiate(
  densities: FlowDensities,
  points: Points,
  movable: readonly number[],
  spacings: readonly number[],
): Promise<Derivatives> {
  const { logStart, logRatio } = await densities(points);
  const [across, along] = [new Float64Array(logStart.length), new Float64Array(logStart.length)];
  const gradient: Float64Array[] = [];
  for (const [k, j] of movable.entries()) {
    const h = spacings[k];
    const shift = (by: number): Float64Array => points[j].map((u) => u + by);
    const [up, down] = [await densities(points.with(j, shift(h))), await densities(points.with(j, shift(-h)))];
    const slope = across.map((_, i) => (up.logRatio[i] - down.logRatio[i]) / (2 * h));
    for (let i = 0; i < slope.length; i++) {
      const curvature = (up.logRatio[i] - 2 * logRatio[i] + down.logRatio[i]) / (h * h);
      across[i] += (slope[i] * (up.logStart[i] - down.logStart[i])) / (2 * h) + curvature;
      along[i] += slope[i] * slope[i];
    }
    gradient.push(slope);
  }
  return { logStart, logRatio, gradient, across, along };
}

/** The determinant is taken as 1 + h · div Q, which is only good while that stays near 1. */
const MOST_STRETCH = 0.7;
/** The spacing of the central differences, in standard deviations. */
const SPACING = 0.1;

/**
 * Q = g · rᶜ · ∇ log r, for the starting density g and the ratio r. It descends the Kullback–Leibler divergence at
 * c = 1, and the variance of the weights at c = 2.
 */
export async function gradientMoves(
  particles: Particles,
  densities: FlowDensities,
  movable: readonly number[],
  spacing = SPACING,
): Promise<Family[]> {
  const sds = movable.map((j) => computeMoments(particles.points[j]).sd);
  const spacings = sds.map((sd) => spacing * sd);
  const own = await differentiate(densities, particles.points, movable, spacings);
  return ["KL descent", "variance descent"].map((name, index) => {
    const power = index + 1;
    const logSize = ({ logStart, logRatio }: Derivatives, i: number): number => logStart[i] + power * logRatio[i];
    // The log of the farthest that a draw would go at h = 1, in standard deviations.
    let farthest = -Infinity;
    for (const [k, slope] of own.gradient.entries()) {
      for (let i = 0; i < slope.length; i++) {
        const logDistance = logSize(own, i) + Math.log(Math.abs(slope[i]) / sds[k]);
        if (logDistance > farthest && logDistance < Infinity) farthest = logDistance;
      }
    }
    return (step) => ({
      name,
      async apply(given) {
        const slopes = given === particles ? own : await differentiate(densities, given.points, movable, spacings);
        const sizes = given.logDensity.map((_, i) => step * Math.exp(logSize(slopes, i) - farthest));
        const stretch = sizes.map((size, i) => (size === 0 ? 0 : size * (slopes.across[i] + power * slopes.along[i])));
        if (!stretch.every((value) => Math.abs(value) <= MOST_STRETCH)) return undefined;
        return {
          points: given.points.map((column, j) => {
            const slope = slopes.gradient[movable.indexOf(j)];
            return slope ? column.map((u, i) => (sizes[i] === 0 ? u : u + sizes[i] * slope[i])) : column;
          }),
          logDensity: given.logDensity.map((value, i) => value - Math.log1p(stretch[i])),
        };
      },
    });
  });
}
