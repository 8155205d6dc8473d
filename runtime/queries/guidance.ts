/** Diffusion guidance, which steers draws into an interval that few of them fall in by themselves. */

import { Cholesky, dot } from "../../numerics/cholesky.ts";
import { computeMean } from "../../numerics/statistics.ts";

/**
 * For each noise angle φ, the covariance of the clean tokens given the noised ones, if the free `draws` were Gaussian
 * with covariance Σ. That is sin² φ · (cos² φ · Σ + sin² φ · I)⁻¹ Σ.
 */
export function computeGuidanceCovariances(draws: readonly Float32Array[], angles: ArrayLike<number>): Float32Array {
  const centred = draws.map((column) => {
    const mean = computeMean(column);
    return column.map((value) => value - mean);
  });
  const covariance = centred.map((a) => centred.map((b) => dot(a, b) / a.length));
  return Float32Array.from(
    Array.from(angles).flatMap((angle) => {
      const noise = Math.sin(angle) ** 2;
      const root = new Cholesky(draws.length, (j, k) => (1 - noise) * covariance[j][k] + (j === k ? noise : 0));
      return covariance.flatMap((row) => root.solve(row.map((value) => noise * value)));
    }),
  );
}
