/** A pivot that rounding made negative is replaced by this share of its diagonal entry. */
const LEAST_PIVOT = 1e-13;

/** A positive definite matrix as its lower triangular factor L. Every linear solve on plain numbers goes through it. */
export class Cholesky {
  readonly rows: Float64Array[] = [];
  /** The log of the factor's determinant, which is half of the matrix's. */
  readonly logDet: number = 0;

  /** False where a pivot was not positive, and was raised to keep the factor usable. */
  readonly isPositiveDefinite: boolean = true;

  /** `at` is called only on and below the diagonal. The order of the sums fixes `random.multivariateNormal`'s stream. */
  constructor(size: number, at: (row: number, column: number) => number) {
    for (let i = 0; i < size; i++) {
      const row = new Float64Array(i + 1);
      for (const [j, earlier] of this.rows.entries()) row[j] = (at(i, j) - dot(earlier, row)) / earlier[j];
      const own = at(i, i);
      const pivot = own - dot(row, row);
      this.isPositiveDefinite &&= pivot > 0;
      row[i] = Math.sqrt(pivot > 0 ? pivot : Math.max(LEAST_PIVOT * own, 1e-300));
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

  /** L⁻¹, row by row. */
  invertRoot(): number[][] {
    const columns = this.rows.map((_, j) => this.whiten(this.rows.map((__, i) => Number(i === j))));
    return columns.map((_, i) => columns.map((column) => column[i]));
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

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += a[j] * b[j];
  return sum;
}
