/**
 * Is the network right at this observation? The local classifier two-sample test, L-C2ST (Linhart, Gramfort and
 * Rodrigues 2023), in its flow form.
 *
 * Where the network is right, the rank of the true parameter among its draws is uniform at every observation x.
 * A classifier d(u, x) tells true ranks u from uniform ones, and the statistic is the mean of (d − ½)² over uniform
 * u. There is one classifier per view: each parameter's own rank, and last a rank that looks at all of them at once.
 *
 * The classifier's odds are 1 + Σₖ tiltₖ(x) · Pₖ(u), for orthonormal Legendre polynomials Pₖ. So a request runs one
 * small network on x, whatever the number of draws.
 */
import { pValue } from "../conformal.ts";
import { brief, type Finding } from "./finding.ts";

/** Polynomials per view. The first sees a shift and the second a wrong width. */
export const ORDERS = 4;

const GRID = 32;
const LEAST_ODDS = 0.05;
const SIGNIFICANCE = 0.01;
/** For a Gaussian, these statistics mean a shift of about 0.3 and 0.9 standard deviations. */
const WARN_AT = 0.006;
const FAIL_AT = 0.04;

export function legendre(u: number): number[] {
  const t = 2 * u - 1;
  const s = t * t;
  return [
    Math.sqrt(3) * t,
    (Math.sqrt(5) * (3 * s - 1)) / 2,
    (Math.sqrt(7) * t * (5 * s - 3)) / 2,
    (3 * (35 * s * s - 30 * s + 3)) / 8,
  ];
}

const basis = Array.from({ length: GRID }, (_, i) => legendre((i + 0.5) / GRID));

/** L-C2ST's statistic, from a classifier's probabilities on draws of the network. */
export function classifierStatistic(probabilities: readonly number[]): number {
  return probabilities.reduce((sum, d) => sum + (d - 0.5) * (d - 0.5), 0) / probabilities.length;
}

export function viewStatistic(tilt: ArrayLike<number>, offset = 0): number {
  return classifierStatistic(
    basis.map((polynomials) => {
      let odds = 1;
      for (let k = 0; k < ORDERS; k++) odds += tilt[offset + k] * polynomials[k];
      odds = Math.max(odds, LEAST_ODDS);
      return odds / (1 + odds);
    }),
  );
}

function describe(name: string | undefined, shift: number, spread: number): string {
  if (name === undefined)
    return `the joint posterior is ${shift > 0 ? "too concentrated or misplaced" : "too diffuse"}`;
  if (Math.abs(shift) >= Math.abs(spread)) return `the draws of ${name} are too ${shift > 0 ? "low" : "high"}`;
  return `the draws of ${name} are too ${spread > 0 ? "narrow" : "wide"}`;
}

/**
 * `leverage` is the variance of a tilt under the null at this observation. Null statistics scale with it, so `nulls`
 * holds them divided by it, and one table serves every observation.
 */
export function judgeLocal(
  tilt: Float32Array,
  leverage: number,
  nulls: Float32Array,
  names: readonly string[],
): Finding<{ statistic: number; pValue: number }> {
  const statistics = Array.from({ length: tilt.length / ORDERS }, (_, view) => viewStatistic(tilt, view * ORDERS));
  const statistic = Math.max(...statistics);
  // Šidák's correction, for taking the worst of several views.
  const p = 1 - (1 - pValue(nulls, statistic / leverage)) ** statistics.length;
  const figures = { statistic, pValue: p };
  // Enough data make any flaw significant, so the verdict also weighs its size beyond what noise gives.
  const size = statistic - leverage * nulls[nulls.length >> 1];
  if (p > SIGNIFICANCE || size < WARN_AT) return { figures, verdict: "pass" };
  const view = statistics.indexOf(statistic);
  const reason =
    `The network is inaccurate near this observation: ${describe(names[view], tilt[view * ORDERS], tilt[view * ORDERS + 1])} ` +
    `(statistic ${brief(statistic)}, p = ${brief(p)}). Retrain with more simulations or a higher effort.`;
  return { figures, verdict: size < FAIL_AT ? "warn" : "fail", reason };
}
