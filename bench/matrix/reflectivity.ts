/** The reflectometry model's mean curve, made fast enough for a sampler, which needs it some 20,000 times. */

import instrument from "../../models/reflectometry/instrument.json" with { type: "json" };
import type { Point } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";

const DENSITY = { silicon: 2.07, oxide: 3.47, water: 6.36 };
const RESOLUTION = 0.05 / Math.sqrt(8 * Math.LN2);
/** Nine Gauss–Hermite nodes and their weights. */
const NODES = [0, 1.0232556638, 2.0768479787, 3.2054290029, 4.5127458634].flatMap((x) => (x ? [x, -x] : x));
const WEIGHTS = [0.4063492063, 0.2440975029, 0.0499164068, 0.0027891413, 0.0000223458].flatMap((w, i) =>
  i ? [w, w] : w,
);

/** Parratt's recursion. The lists run from the water up, and `shifts[j]` is q²/4 − k² in layer j. */
function reflect(q: number, shifts: number[], thicknesses: number[], roughnesses: number[]): number {
  let re = 0;
  let im = 0;
  // A wavenumber is real or imaginary, so it is kept as a root, and a square whose sign tells which.
  let squareBelow = (q * q) / 4 - shifts[0];
  let below = Math.sqrt(Math.abs(squareBelow));
  for (let j = 0; j < roughnesses.length; j++) {
    const squareAbove = (q * q) / 4 - shifts[j + 1];
    const above = Math.sqrt(Math.abs(squareAbove));
    const exponent = -2 * above * below * roughnesses[j] * roughnesses[j];
    let fresnelRe: number;
    let fresnelIm = 0;
    if (squareAbove * squareBelow > 0) {
      fresnelRe = ((above - below) / (above + below)) * Math.exp(squareAbove > 0 ? exponent : -exponent);
    } else {
      const phase = exponent + (squareAbove > 0 ? -2 : 2) * Math.atan2(below, above);
      fresnelRe = Math.cos(phase);
      fresnelIm = Math.sin(phase);
    }
    if (j > 0) {
      const path = 2 * below * thicknesses[j];
      const cos = squareBelow > 0 ? Math.cos(path) : Math.exp(-path);
      const sin = squareBelow > 0 ? Math.sin(path) : 0;
      const turned = re * cos - im * sin;
      im = re * sin + im * cos;
      re = turned;
    }
    const topRe = fresnelRe + re;
    const topIm = fresnelIm + im;
    const bottomRe = 1 + fresnelRe * re - fresnelIm * im;
    const bottomIm = fresnelRe * im + fresnelIm * re;
    const scale = 1 / (bottomRe * bottomRe + bottomIm * bottomIm);
    re = (topRe * bottomRe + topIm * bottomIm) * scale;
    im = (topIm * bottomRe - topRe * bottomIm) * scale;
    squareBelow = squareAbove;
    below = above;
  }
  return re * re + im * im;
}

const computeShift = (density: number): number => 4e-6 * Math.PI * (density - DENSITY.silicon);
const WATER_EDGE = 2 * Math.sqrt(computeShift(DENSITY.water));
const OXIDE_EDGE = 2 * Math.sqrt(computeShift(DENSITY.oxide));

/**
 * Above the water's critical edge, the reflectivity is smooth in √(q² − edge²). A grid in that, with 18 points to the
 * finest fringe, stands in for the 3,672 nodes by Lagrange's interpolation.
 */
const GRID = { spacing: 0.001, order: 8 };

/** A measured point as a weighted sum over grid points from `first`, and over its nodes under the edge. */
function planPoint(q: number): { first: number; weights: number[]; under: { at: number; weight: number }[] } {
  const nodes = NODES.map((node, k) => ({ at: q * (1 + RESOLUTION * node), weight: WEIGHTS[k] }));
  const sums = new Map<number, number>();
  for (const { at, weight } of nodes.filter((node) => node.at > WATER_EDGE)) {
    const position = Math.sqrt(at ** 2 - WATER_EDGE ** 2) / GRID.spacing - 0.5;
    const stencil = range(GRID.order).map((i) => i + Math.max(0, Math.ceil(position) - GRID.order / 2));
    for (const i of stencil) {
      const share = stencil.reduce((product, j) => (i === j ? product : (product * (position - j)) / (i - j)), weight);
      sums.set(i, (sums.get(i) ?? 0) + share);
    }
  }
  const first = Math.min(...sums.keys());
  const weights = range(Math.max(0, Math.max(...sums.keys()) - first + 1)).map((i) => sums.get(first + i) ?? 0);
  return { first, weights, under: nodes.filter(({ at }) => at <= WATER_EDGE) };
}

const PLANS = instrument.q.map(planPoint);
const GRID_Q = range(Math.max(...PLANS.map(({ first, weights }) => (weights.length ? first + weights.length : 0)))).map(
  (i) => Math.hypot((i + 0.5) * GRID.spacing, WATER_EDGE),
);

export function computeLogCurve(theta: Point): number[] {
  const [scale, background, oxide, oxideRoughness, film, filmDensity, filmRoughness, waterRoughness] = theta;
  const shifts = [DENSITY.water, filmDensity, DENSITY.oxide, DENSITY.silicon].map(computeShift);
  const thicknesses = [0, film, oxide];
  const roughnesses = [waterRoughness, filmRoughness, oxideRoughness];
  const grid = GRID_Q.map((q) => reflect(q, shifts, thicknesses, roughnesses));
  return PLANS.map(({ first, weights, under }) => {
    let smeared = 0;
    for (let i = 0; i < weights.length; i++) smeared += weights[i] * grid[first + i];
    // Between the two edges every layer is transparent and the water is not, so reflection is total.
    for (const { at, weight } of under)
      smeared += at > OXIDE_EDGE ? weight : weight * reflect(at, shifts, thicknesses, roughnesses);
    return Math.log(background + scale * smeared);
  });
}
