import { dot } from "./points.ts";

/** A positive definite matrix as its lower factor. It is here because ml-matrix is several times too slow for inner loops. */
export class Cholesky {
  readonly rows: Float64Array[] = [];
  /** The log of the factor's determinant, which is half of the matrix's. */
  readonly logDet: number = 0;

  /** `at` is asked only on and below the diagonal. Rounding that would break the factor is made up for there. */
  constructor(size: number, at: (row: number, column: number) => number) {
    for (let i = 0; i < size; i++) {
      const row = new Float64Array(i + 1);
      for (let j = 0; j < i; j++) {
        const earlier = this.rows[j];
        let rest = at(i, j);
        for (let k = 0; k < j; k++) rest -= row[k] * earlier[k];
        row[j] = rest / earlier[j];
      }
      const own = at(i, i);
      row[i] = Math.sqrt(Math.max(own - dot(row, row), 1e-13 * own, 1e-300));
      this.rows.push(row);
      this.logDet += Math.log(row[i]);
    }
  }

  /** L⁻¹ b. */
  whiten(b: ArrayLike<number>): number[] {
    const out: number[] = [];
    for (let i = 0; i < this.rows.length; i++) {
      const row = this.rows[i];
      let rest = b[i];
      for (let k = 0; k < i; k++) rest -= row[k] * out[k];
      out.push(rest / row[i]);
    }
    return out;
  }

  /** L z. */
  colour(z: ArrayLike<number>): number[] {
    return this.rows.map((row) => dot(row, z));
  }

  /** (L Lᵀ)⁻¹ b. */
  solve(b: ArrayLike<number>): number[] {
    const out = this.whiten(b);
    for (let i = out.length - 1; i >= 0; i--) {
      const row = this.rows[i];
      out[i] /= row[i];
      for (let k = 0; k < i; k++) out[k] -= row[k] * out[i];
    }
    return out;
  }
}
