/**
 * Is the network right at this observation? The local classifier two-sample test, L-C2ST (Linhart, Gramfort and
 * Rodrigues 2023), in its flow form.
 *
 * Where the network is right, the rank of the true parameter among its draws is uniform at every observation x.
 * A classifier d(u, x) tells true ranks u from uniform ones, and the statistic is the mean of (d − ½)² over uniform
 * u. There is one classifier per view: each parameter, the point as a whole, and each pair of parameters.
 *
 * The classifier's odds are 1 + Σₖ cₖ(x) · Pₖ(u), for orthonormal Legendre polynomials Pₖ. So a request runs one
 * small network on x, whatever the number of draws.
 */
import { legendre } from "../../numerics/special.ts";
import { brief, listNames } from "../../numerics/values.ts";
import type { LocalError, Validity } from "../answer/answer.ts";
import { pValue } from "../answer/conformal.ts";
import type { Finding } from "./finding.ts";

/** Polynomials per view. The first detects a shift and the second a wrong width. */
export const ORDERS = 4;

/** Points of the midpoint rule for the mean over u. */
const GRID = 32;
/** A polynomial can be negative, and odds cannot. */
const LEAST_ODDS = 0.05;
const SIGNIFICANCE = 0.01;
/** For a Gaussian, these statistics mean a shift of about 0.4 and 0.9 standard deviations. */
const WARN_AT = 0.011;
const FAIL_AT = 0.04;
/** Pairs grow with the square of the parameters, and each is one more chance of a false alarm. */
const MOST_PAIRED = 6;

/** Each view's parameters, by index: singly, then the whole point (an empty list), then in pairs. */
export function listViews(parameters: number): number[][] {
  const each = Array.from({ length: parameters }, (_, j) => j);
  const pairs = parameters > MOST_PAIRED ? [] : each.flatMap((b) => each.slice(0, b).map((a) => [a, b]));
  return [...each.map((j) => [j]), [], ...pairs];
}

const basis = Array.from({ length: GRID }, (_, i) => legendre((i + 0.5) / GRID));

/** The classifier's probability that a rank with these polynomials is the truth's and not a draw's. */
export function probabilityAt(polynomials: readonly number[], coefficients: ArrayLike<number>, offset = 0): number {
  let odds = 1;
  for (let k = 0; k < ORDERS; k++) odds += coefficients[offset + k] * polynomials[k];
  odds = Math.max(odds, LEAST_ODDS);
  return odds / (1 + odds);
}

/** L-C2ST's statistic, from a classifier's probabilities on draws of the network. */
export function classifierStatistic(probabilities: readonly number[]): number {
  return probabilities.reduce((sum, d) => sum + (d - 0.5) * (d - 0.5), 0) / probabilities.length;
}

export function viewStatistic(coefficients: ArrayLike<number>, offset = 0): number {
  return classifierStatistic(basis.map((polynomials) => probabilityAt(polynomials, coefficients, offset)));
}

function nameDirection(view: readonly number[], shift: number, spread: number): LocalError["direction"] {
  if (view.length === 0) return shift > 0 ? "too concentrated" : "too diffuse";
  if (view.length === 2) return shift > 0 ? "too negatively correlated" : "too positively correlated";
  if (Math.abs(shift) >= Math.abs(spread)) return shift > 0 ? "too low" : "too high";
  return spread > 0 ? "too narrow" : "too wide";
}

function describeLocalError({ parameters, direction }: LocalError): string {
  if (parameters.length === 0) return `the joint posterior is ${direction}`;
  return `the draws of ${parameters.join(" and ")} are ${direction}`;
}

/**
 * `leverage` is the variance of a coefficient under the null at this observation. Null statistics scale with it, so `nulls`
 * holds them divided by it, and one table serves every observation.
 */
export function judgeLocal(
  coefficients: Float32Array,
  leverage: number,
  nulls: Float32Array,
  names: readonly string[],
): Finding<Validity["checks"]["local"]> {
  // An estimator of marginals alone has coefficients only for the single parameters.
  const views = listViews(names.length)
    .slice(0, coefficients.length / ORDERS)
    .map((view, i, all) => {
      const statistic = viewStatistic(coefficients, i * ORDERS);
      // Šidák's correction, for taking the worst of several views.
      const p = 1 - (1 - pValue(nulls, statistic / leverage)) ** all.length;
      // Enough data make any flaw significant, so the verdict also weighs its size beyond what noise gives.
      const size = statistic - leverage * nulls[nulls.length >> 1];
      return { view, statistic, p, size, shift: coefficients[i * ORDERS], spread: coefficients[i * ORDERS + 1] };
    });
  const [{ statistic, p, size }] = views.sort((a, b) => b.statistic - a.statistic);
  const flagged = views.filter((each) => each.p <= SIGNIFICANCE && each.size >= WARN_AT);
  // A wrong marginal also upsets the wider views that hold it, which would then only mislead.
  const single = flagged.filter(({ view }) => view.length === 1);
  const paired = flagged.filter(({ view, shift, spread }) => view.length === 2 && Math.abs(shift) > Math.abs(spread));
  const named = [single, paired].find(({ length }) => length > 0);
  const errors = (named ?? flagged.slice(0, 1)).map(({ view, shift, spread }): LocalError => {
    if (!named && view.length === 2) return { parameters: [], direction: nameDirection([], spread, 0) };
    return { parameters: view.map((j) => names[j]), direction: nameDirection(view, shift, spread) };
  });
  const figures = { statistic, pValue: p, errors };
  if (flagged.length === 0) return { figures, verdict: "pass" };
  const reason =
    `The network is inaccurate near this observation: ${listNames(errors.map(describeLocalError), 3)} ` +
    `(statistic ${brief(statistic)}, p = ${brief(p)}). Retrain with more simulations or a higher effort.`;
  return { figures, verdict: size < FAIL_AT ? "warn" : "fail", reason };
}
