/** A square system of equations, factorised by Gaussian elimination with partial pivoting. */
export interface Factorised {
  /** The sign of the determinant. It is 0 or NaN where there is no solution. */
  readonly sign: number;
  solve(right: ArrayLike<number>): Float64Array;
}

/** Overwrites `rows` with the factors. */
export function factoriseLu(rows: Float64Array[]): Factorised {
  const size = rows.length;
  const order = rows.map((_, i) => i);
  let sign = 1;
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    [rows[k], rows[best], order[k], order[best]] = [rows[best], rows[k], order[best], order[k]];
    const pivot = rows[k];
    sign *= (best === k ? 1 : -1) * Math.sign(pivot[k]);
    for (let i = k + 1; i < size; i++) {
      const row = rows[i];
      row[k] /= pivot[k];
      if (row[k] !== 0) for (let j = k + 1; j < size; j++) row[j] -= row[k] * pivot[j];
    }
  }
  return {
    sign,
    solve(right) {
      const x = new Float64Array(size);
      for (let i = 0; i < size; i++) {
        x[i] = right[order[i]];
        for (let j = 0; j < i; j++) x[i] -= rows[i][j] * x[j];
      }
      for (let i = size - 1; i >= 0; i--) {
        for (let j = i + 1; j < size; j++) x[i] -= rows[i][j] * x[j];
        x[i] /= rows[i][i];
      }
      return x;
    },
  };
}
