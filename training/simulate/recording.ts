/**
 * Records each draw that a simulator makes from `random`, standardised as z = (draw − centre) / spread. An observed
 * value that is such a draw, however it was scaled and shifted afterwards, is then linear in a known z. So an emulator
 * can learn the value's centre and spread free of sampling noise, and with no extra runs.
 */

import type { Layout } from "../../problem/layout.ts";
import type { Random } from "../../problem/random.ts";
import { countValues } from "../../problem/variables.ts";

/** Room for a few draws that belong to no single value, such as a run's offset. */
const SPARE_DRAWS = 16;

/** How many draws of a run are kept. A set's records have no fixed positions, so nothing could be matched with them. */
export function countRecordedDraws({ plain, parts }: Layout): number {
  const series = parts.flatMap(({ collection }) => (collection?.records.kind === "series" ? collection.records : []));
  const values = series.reduce((sum, { max, fields }) => sum + max * countValues(fields), countValues(plain));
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
    exponential: (rate) => record(random.exponential(rate), 1 / rate, 1 / rate),
    gamma: (shape, rate) => record(random.gamma(shape, rate), shape / rate, Math.sqrt(shape) / rate),
    poisson: (mean) => record(random.poisson(mean), mean, Math.sqrt(mean)),
    binomial: (n, p) => record(random.binomial(n, p), n * p, Math.sqrt(n * p * (1 - p))),
    bernoulli: (p) => record(random.bernoulli(p), p, Math.sqrt(p * (1 - p))),
    negativeBinomial: (mean, dispersion) =>
      record(random.negativeBinomial(mean, dispersion), mean, Math.sqrt(mean + dispersion * mean * mean)),
  };
}
