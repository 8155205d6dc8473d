/** The real cases' priors and likelihoods, up to constants, written apart from their simulators. */

import instrument from "../../models/reflectometry/instrument.json" with { type: "json" };
import { dot } from "../../numerics/cholesky.ts";
import type { Point } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import type { Values } from "../../problem/variables.ts";
import { readColumns } from "../real/data.ts";
import { type Axis, bounded, exponentiate, gaussian, logBounded, positive, positiveGaussian } from "./axes.ts";
import { computeLogCurve } from "./reflectivity.ts";

type Quantities = Record<string, number>;

export interface Posterior {
  /** One for each flat parameter, in the problem's order. */
  readonly axes: readonly Axis[];
  /** It is −∞ where the parameters break a joint constraint of the prior. */
  createLikelihood(observation: Values): (theta: Point) => number;
  /** Present where the reference holds other quantities than the parameters: those quantities, and the way back. */
  readonly derived?: { compute(theta: Point): Quantities; invert(quantities: Quantities): Point };
}

const readRecords = (records: unknown): number[] => (records as { y: number }[]).map(({ y }) => y);

/** A curve with normal errors, whose sd is the last parameter. */
function regress(name: string, axes: Axis[], curve: (theta: Point, x: number) => number): Posterior {
  return {
    axes,
    createLikelihood(observation) {
      const [{ x }, y] = [readColumns(name), observation.y as number[]];
      return (theta) => {
        const sigma = theta[axes.length - 1];
        let squares = 0;
        for (let i = 0; i < y.length; i++) squares += (y[i] - curve(theta, x[i])) ** 2;
        return -y.length * Math.log(sigma) - squares / (2 * sigma ** 2);
      };
    },
  };
}

/** A step changes a population by this share at most, for a relative error of about 10⁻⁶. Wilder cycles count as 0. */
const RUNGE_KUTTA = { change: 0.15, mostSteps: 20_000 };

const lynxHare: Posterior = {
  axes: [
    ...range(2).flatMap(() => [positiveGaussian(1, 0.5), positiveGaussian(0.05, 0.05)]),
    ...[Math.log(10), Math.log(10), -1, -1].map((mean) => exponentiate(gaussian(mean, 1))),
  ],
  createLikelihood(observation) {
    const [hare, lynx] = [observation.hare, observation.lynx].map((pelts) => (pelts as number[]).map(Math.log));
    return ([alpha, beta, gamma, delta, u, v, hareSd, lynxSd]) => {
      let sum = -hare.length * Math.log(hareSd * lynxSd);
      for (let year = 0, steps = 0; year < hare.length; year++) {
        for (let left = Math.min(year, 1); left > 0; ) {
          if (++steps > RUNGE_KUTTA.mostSteps) return -Infinity;
          const h = Math.min(left, RUNGE_KUTTA.change / Math.max(alpha, gamma, beta * v, delta * u));
          let du = 0;
          let dv = 0;
          let sumU = 0;
          let sumV = 0;
          for (let stage = 0; stage < 4; stage++) {
            const ahead = stage === 3 ? h : h / 2;
            const atU = u + ahead * du;
            const atV = v + ahead * dv;
            du = (alpha - beta * atV) * atU;
            dv = (delta * atU - gamma) * atV;
            sumU += stage % 3 ? 2 * du : du;
            sumV += stage % 3 ? 2 * dv : dv;
          }
          u += (h * sumU) / 6;
          v += (h * sumV) / 6;
          left -= h;
        }
        sum -= (((hare[year] - Math.log(u)) / hareSd) ** 2 + ((lynx[year] - Math.log(v)) / lynxSd) ** 2) / 2;
      }
      return sum;
    };
  },
};

const reflectometry: Posterior = {
  axes: [
    bounded(0.6, 1.2),
    bounded(1e-9, 9e-6),
    bounded(15, 50),
    bounded(1, 15),
    bounded(200, 300),
    bounded(0.1, 3),
    bounded(1, 15),
    bounded(1, 15),
    bounded(0.5, 3),
  ],
  createLikelihood(observation) {
    const logs = (observation.R as number[]).map(Math.log);
    return (theta) => {
      const noise = theta[theta.length - 1];
      const errors = computeLogCurve(theta).map((centre, i) => (logs[i] - centre) / instrument.relativeError[i]);
      return -logs.length * Math.log(noise) - dot(errors, errors) / (2 * noise ** 2);
    };
  },
};

const SCHOOLS = range(8).map((j) => `theta_${j + 1}`);

const eightSchools: Posterior = {
  axes: [gaussian(0, 5), positive((tau) => -Math.log1p((tau / 5) ** 2)), ...SCHOOLS.map(() => gaussian(0, 1))],
  createLikelihood(observation) {
    const [{ sigma }, y] = [readColumns("eight-schools"), observation.y as number[]];
    return ([mu, tau, ...z]) => y.reduce((sum, value, j) => sum - ((value - mu - tau * z[j]) / sigma[j]) ** 2 / 2, 0);
  },
  derived: {
    compute: ([mu, tau, ...z]) => ({ ...Object.fromEntries(SCHOOLS.map((key, j) => [key, mu + tau * z[j]])), mu, tau }),
    invert: ({ mu, tau, ...effects }) => [mu, tau, ...SCHOOLS.map((key) => (effects[key] - mu) / tau)],
  },
};

const garch: Posterior = {
  axes: [bounded(-10, 10), bounded(0, 10), bounded(0, 1), bounded(0, 1)],
  createLikelihood(observation) {
    const returns = readRecords(observation.returns);
    return ([mu, a0, a1, b1]) => {
      if (a1 + b1 >= 1) return -Infinity;
      let [sum, variance] = [0, 0.25];
      for (const y of returns) {
        sum -= (Math.log(variance) + (y - mu) ** 2 / variance) / 2;
        variance = a0 + a1 * (y - mu) ** 2 + b1 * variance;
      }
      return sum;
    };
  },
};

const mixture: Posterior = {
  axes: [gaussian(0, 2), gaussian(0, 2), positiveGaussian(0, 2), positiveGaussian(0, 2), bounded(0, 1, 5)],
  createLikelihood(observation) {
    const points = readRecords(observation.points);
    return ([meanA, meanB, sdA, sdB, weight]) => {
      if (meanA > meanB) return -Infinity;
      const [peakA, peakB] = [Math.log(weight / sdA), Math.log((1 - weight) / sdB)];
      // Each factor is between 1 and 2, so a thousand of them fit in a double, and need one logarithm in all.
      let [sum, product] = [0, 1];
      for (const y of points) {
        const a = peakA - ((y - meanA) / sdA) ** 2 / 2;
        const b = peakB - ((y - meanB) / sdB) ** 2 / 2;
        sum += Math.max(a, b);
        product *= 1 + Math.exp(-Math.abs(a - b));
      }
      return sum + Math.log(product);
    };
  },
};

export const POSTERIORS: Record<string, Posterior> = {
  eckerle4: regress(
    "eckerle4",
    [logBounded(0.3, 10), logBounded(2, 20), logBounded(430, 470), logBounded(0.001, 0.1)],
    (b, x) => (b[0] / b[1]) * Math.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
  ),
  misra1a: regress(
    "misra1a",
    [logBounded(50, 1000), logBounded(1e-4, 1e-2), logBounded(0.03, 3)],
    (b, x) => b[0] * (1 - Math.exp(-b[1] * x)),
  ),
  kidiq: regress("kidiq", [gaussian(0, 100), gaussian(0, 2), logBounded(1, 100)], (b, x) => b[0] + b[1] * x),
  "lynx-hare": lynxHare,
  reflectometry,
  "eight-schools": eightSchools,
  garch,
  mixture,
};
