/**
 * Records each draw that a simulator makes from `random`, standardised as z = (draw − centre) / spread. An observed
 * value that is such a draw, however it was scaled and shifted afterwards, is then linear in a known z. So an emulator
 * can learn the value's centre and spread free of sampling noise, and with no extra runs.
 */

import type { Layout } from "../../problem/layout.ts";
import type { Random } from "../../problem/random.ts";
import { countValues, type Variable } from "../../problem/variables.ts";

/** Room for a few draws that belong to no single value, such as a run's offset. */
const SPARE_DRAWS = 16;
/** A larger image gets no Fisher scoring, so its draws would only double the size of a store. */
const MOST_PIXELS = 5000;

/** How many draws of a run are kept. A set with no given values is emulated as a mixture, which has no use for them. */
export function countRecordedDraws({ plain, parts }: Layout): number {
  const lists = parts
    .flatMap(({ collection }) => collection?.records ?? [])
    .filter(({ kind, fields }) => kind !== "set" || fields.some(({ given }) => given))
    .filter(({ kind, max, fields }) => kind !== "image" || max * countValues(fields) <= MOST_PIXELS);
  const countDrawn = (fields: readonly Variable[]): number => countValues(fields.filter(({ given }) => !given));
  const values = lists.reduce((sum, { max, fields }) => sum + max * countDrawn(fields), countDrawn(plain));
  return values === 0 ? 0 : values + SPARE_DRAWS;
}

/** Gives the same numbers as `random`, and passes each one's z to `note`. */
export function recordDraws(random: Random, note: (z: number) => void): Random {
  function record(value: number, centre: number, spread: number): number {
    note(spread > 0 ? (value - centre) / spread : 0);
    return value;
  }
  return {
    ...random,
    normal: (mean = 0, sd = 1) => record(random.normal(mean, sd), mean, sd),
    logNormal(meanLog, sdLog) {
      const value = random.logNormal(meanLog, sdLog);
      record(Math.log(value), meanLog, sdLog);
      return value;
    },
    uniform: (low = 0, high = 1) => record(random.uniform(low, high), (low + high) / 2, (high - low) / Math.sqrt(12)),
    halfNormal: (sd) => record(random.halfNormal(sd), sd * Math.sqrt(2 / Math.PI), sd * Math.sqrt(1 - 2 / Math.PI)),
    exponential: (rate) => record(random.exponential(rate), 1 / rate, 1 / rate),
    gamma: (shape, rate) => record(random.gamma(shape, rate), shape / rate, Math.sqrt(shape) / rate),
    poisson: (mean) => record(random.poisson(mean), mean, Math.sqrt(mean)),
    binomial: (n, p) => record(random.binomial(n, p), n * p, Math.sqrt(n * p * (1 - p))),
    bernoulli: (p) => record(random.bernoulli(p), p, Math.sqrt(p * (1 - p))),
    negativeBinomial: (mean, dispersion) =>
      record(random.negativeBinomial(mean, dispersion), mean, Math.sqrt(mean + dispersion * mean * mean)),
  };
}
