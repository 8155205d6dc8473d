/**
 * The emulator's least-squares stage. A regression or an autoregression is linear in its parameters, and its noise can
 * be a ten-thousandth of the range of its values. Least squares reaches that precision, and gradient descent does not.
 * Runs differ greatly in their noise, so each is weighted by its own residuals in the pass before.
 */
import { Cholesky } from "../../../numerics/cholesky.ts";
import { toPoints } from "../../../numerics/points.ts";
import { getRow, type Rows, range } from "../../../numerics/rows.ts";
import type { Segment } from "./segments.ts";

export interface LinearStage {
  /** [terms in the parameters, outputs], row by row. */
  readonly coefficients: Float32Array;
  /** The mean absolute residual: of each value, or for an autoregression of each column. */
  readonly scales: number[];
}

/** Rounds of reweighted least squares. */
const PASSES = 3;
/** Multiplications in one pass, which then takes a fraction of a second. */
const WORK = 2e8;
/** Fewer residuals say too little of a run's noise to weight it by. */
const LEAST_WEIGHTED_WIDTH = 5;

/** Solves the normal equations, with a tiny ridge in case terms are collinear. */
function solveNormal(gram: Float64Array, moments: Float64Array, size: number): number[] {
  const root = new Cholesky(size, (a, b) => gram[a * size + b] + (a === b ? 1e-11 * gram[a * size + a] + 1e-30 : 0));
  const width = moments.length / size;
  return toPoints(range(width).map((j) => root.solve(range(size).map((a) => moments[a * width + j])))).flat();
}

function accumulate(gram: Float64Array, terms: ArrayLike<number>, weight: number): void {
  for (let a = 0, size = terms.length; a < size; a++)
    for (let b = 0, scaled = weight * terms[a]; b <= a; b++) gram[a * size + b] += scaled * terms[b];
}

/** No run may count for more than the best tenth do, or a few that fit by chance would decide everything. */
function computeWeights(variances: Float64Array): Float64Array {
  const least = Math.max(1e-14, variances.toSorted()[Math.floor(variances.length / 10)]);
  return variances.map((variance) => 1 / Math.max(least, variance));
}

/** Regresses each value on `terms`. A gap is imputed by the fit of the pass before. */
export function fitValues(terms: Rows, values: Rows): LinearStage {
  const [size, width] = [terms.width, values.width];
  const count = Math.min(terms.count, Math.ceil(WORK / (size * (width + size))));
  let weights: Float64Array = new Float64Array(count).fill(1);
  let coefficients = new Float64Array(size * width);
  const [absolute, seen, residual] = range(3).map(() => new Float64Array(width));
  function fillResiduals(i: number): void {
    const [own, row] = [getRow(terms, i), getRow(values, i)];
    residual.set(row);
    for (let a = 0; a < size; a++) for (let j = 0; j < width; j++) residual[j] -= own[a] * coefficients[a * width + j];
  }
  for (let pass = 0; pass < PASSES; pass++) {
    const [gram, moments] = [new Float64Array(size * size), new Float64Array(size * width)];
    for (let i = 0; i < count; i++) {
      const own = getRow(terms, i);
      fillResiduals(i);
      accumulate(gram, own, weights[i]);
      for (let a = 0; a < size; a++)
        for (let j = 0, scaled = weights[i] * own[a]; j < width; j++)
          moments[a * width + j] += scaled * (residual[j] || 0);
    }
    const change = solveNormal(gram, moments, size);
    coefficients = coefficients.map((value, k) => value + change[k]);
    for (const sums of [absolute, seen]) sums.fill(0);
    const variances = weights.map((_, i) => {
      fillResiduals(i);
      let [squares, known] = [0, 0];
      for (let j = 0; j < width; j++) {
        if (Number.isNaN(residual[j])) continue;
        squares += residual[j] ** 2;
        absolute[j] += Math.abs(residual[j]);
        known++;
        seen[j]++;
      }
      return width < LEAST_WEIGHTED_WIDTH ? 1 : known > 0 ? squares / known : Infinity;
    });
    weights = computeWeights(variances);
  }
  return { coefficients: Float32Array.from(coefficients), scales: range(width).map((j) => absolute[j] / seen[j] || 0) };
}

/** The regressors of an autoregression are a 1, and then each column at each lag from 0 to `lags`. */
export const regressorCount = ({ columns }: Segment, lags: number): number => 1 + (lags + 1) * columns;

/** At lag 0 a value sees only the columns before its own, and the time stamp. */
export const isEarlier = ({ columns, time }: Segment, column: number, regressor: number): boolean =>
  regressor <= column || regressor > columns || regressor - 1 === time;

/** Regresses each column on the values before it, with coefficients [columns, regressors] linear in `terms`. */
export function fitAutoregression(terms: Rows, values: Rows, segment: Segment, lags: number): LinearStage {
  const { columns, length, time } = segment;
  const regressors = regressorCount(segment, lags);
  const coefficients = new Float32Array(terms.width * columns * regressors);
  const scales = range(columns).map((column) => {
    if (column === time) return 1;
    const used = range(regressors).filter((k) => isEarlier(segment, column, k));
    const offsets = used.map((k) => ((k - 1) % columns) * length - Math.floor((k - 1) / columns));
    const size = terms.width * used.length;
    const count = Math.min(terms.count, Math.ceil((2 * WORK) / (size * size * length)));
    const products = new Float64Array(size);
    /** Visits each of a run's values that has all its lags, with `products` filled in. */
    function forEachValue(i: number, visit: (value: number) => void): void {
      const [own, row] = [getRow(terms, i), getRow(values, i)];
      for (let t = lags; t < length; t++) {
        let check = row[column * length + t];
        for (let k = 0; k < used.length; k++) {
          const earlier = k === 0 ? 1 : row[offsets[k] + t];
          check += earlier;
          for (let a = 0; a < own.length; a++) products[a * used.length + k] = own[a] * earlier;
        }
        if (!Number.isNaN(check)) visit(row[column * length + t]);
      }
    }
    let weights: Float64Array = new Float64Array(count).fill(1);
    let [absolute, seen] = [0, 0];
    for (let pass = 0; pass < PASSES; pass++) {
      const [gram, moments] = [new Float64Array(size * size), new Float64Array(size)];
      for (let i = 0; i < count; i++)
        forEachValue(i, (value) => {
          accumulate(gram, products, weights[i]);
          for (let k = 0; k < size; k++) moments[k] += weights[i] * products[k] * value;
        });
      const fitted = solveNormal(gram, moments, size);
      for (const [k, value] of fitted.entries())
        coefficients[(Math.floor(k / used.length) * columns + column) * regressors + used[k % used.length]] = value;
      [absolute, seen] = [0, 0];
      const variances = weights.map((_, i) => {
        let [squares, known] = [0, 0];
        forEachValue(i, (value) => {
          let residual = value;
          for (let k = 0; k < size; k++) residual -= products[k] * fitted[k];
          squares += residual ** 2;
          absolute += Math.abs(residual);
          known++;
        });
        seen += known;
        return known > 0 ? squares / known : Infinity;
      });
      weights = computeWeights(variances);
    }
    return absolute / seen || 1;
  });
  return { coefficients, scales };
}
