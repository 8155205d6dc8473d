/** What steers draws into an interval that few of them reach by themselves. */
import { momentsOf } from "../corrections/weighted.ts";

/** Solves A·X = B for a positive definite A, by Gauss–Jordan elimination on the rows of [A, B]. */
function solved(rows: number[][]): number[] {
  for (const [j, pivot] of rows.entries()) {
    const lead = pivot[j];
    for (let k = 0; k < pivot.length; k++) pivot[k] /= lead;
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[j];
      for (let k = j; k < row.length; k++) row[k] -= factor * pivot[k];
    }
  }
  return rows.flatMap((row) => row.slice(rows.length));
}

/**
 * For each noise angle φ, the covariance of the clean tokens given the noised ones, if the free `draws` were Gaussian
 * with covariance Σ. That is sin² φ · (cos² φ · Σ + sin² φ · I)⁻¹ Σ.
 */
export function guideCovariances(draws: readonly Float32Array[], angles: ArrayLike<number>): Float32Array {
  const centred = draws.map((column) => {
    const { mean } = momentsOf(column);
    return column.map((value) => value - mean);
  });
  const covariance = centred.map((a) =>
    centred.map((b) => a.reduce((sum, value, i) => sum + value * b[i], 0) / a.length),
  );
  return Float32Array.from(
    Array.from(angles).flatMap((angle) => {
      const noise = Math.sin(angle) ** 2;
      return solved(
        covariance.map((row, j) => [
          ...row.map((value, k) => (1 - noise) * value + (j === k ? noise : 0)),
          ...row.map((value) => noise * value),
        ]),
      );
    }),
  );
}
