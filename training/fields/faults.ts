/**
 * Corrupts simulated observations in the ways that instruments and data pipelines commonly do. Nothing here knows any
 * particular problem: each fault sees only the values of one field, in order.
 */

import { computeMean } from "../../numerics/statistics.ts";
import type { Random } from "../../problem/random.ts";

export interface FaultInput {
  readonly values: readonly number[];
  /** How many of them each record has. For an image, that is its width. */
  readonly length: number;
  /** What each value would be without noise, as far as that is known. */
  readonly centres: readonly number[];
  /** The values of another field, or of the same where there is only one. Changing them corrupts that field too. */
  readonly other: number[];
  /** The field's simulated quantiles, by thousandths. */
  readonly quantiles: readonly number[];
  readonly random: Random;
}

/** A few values that are all alike are no sign of a fault. */
const LEAST_RUN = 5;
/** The ranges that a fault's size is drawn from. An offset is in units of the field's central 68% interval. */
export const SIZES = {
  mild: [1.6, 4],
  gross: [1.6, 20],
  noise: [1.8, 4],
  smoothing: [0.5, 1],
  offset: [0.1, 2],
} as const;
/** The chances of a fault's variants. A stuck value's are cumulative: it is 0, typical, or else in the top tenth. */
const CHANCES = { stuckAtZero: 0.4, stuckAtTypical: 0.7, frozenAtReading: 0.7, reversed: 0.3 };

type Fault = (input: FaultInput) => readonly number[];

const drawIndex = ({ length }: readonly number[], random: Random): number => random.integer(0, length - 1);
const withRandomSign = (size: number, random: Random): number => (random.bernoulli(0.5) ? size : -size);

/** Where 0 is an ordinary value, the check must not learn to suspect it. */
const isAroundZero = (quantiles: readonly number[]): boolean => quantiles[20] < 0 && quantiles[980] > 0;

function drawStuckValue({ quantiles, random }: FaultInput): number {
  const variant = random.uniform(0, 1);
  if (variant < CHANCES.stuckAtZero && !isAroundZero(quantiles)) return 0;
  if (variant < CHANCES.stuckAtTypical) return quantiles[drawIndex(quantiles, random)];
  return quantiles[quantiles.length - Math.round(random.logUniform(1, 100))];
}

export const FAULTS = {
  stuck: (input) => input.values.with(drawIndex(input.values, input.random), drawStuckValue(input)),
  frozen(input) {
    const { values, random } = input;
    if (values.length < LEAST_RUN) return values;
    const first = drawIndex(values, random);
    const end = random.bernoulli(0.5) ? values.length : first + 1 + random.logUniform(1, 1 + values.length);
    const frozen = random.bernoulli(CHANCES.frozenAtReading) ? values[first] : drawStuckValue(input);
    return values.map((value, i) => (i >= first && i < end ? frozen : value));
  },
  scaled({ values, quantiles, random }) {
    const [low, high] = random.bernoulli(0.5) ? SIZES.mild : SIZES.gross;
    const factor = Math.exp(withRandomSign(Math.log(random.logUniform(low, high)), random));
    if (factor < 1 && values.length < LEAST_RUN && isAroundZero(quantiles)) return values;
    return values.map((value) => value * factor);
  },
  noisy({ values, centres, quantiles, random }) {
    const gain = random.uniform(...SIZES.noise);
    const floor = quantiles[0] >= 0 ? 0 : -Infinity;
    return values.map((value, i) => Math.max(floor, centres[i] + gain * (value - centres[i])));
  },
  smoothed({ values, random }) {
    if (values.length < LEAST_RUN) return values;
    const share = random.uniform(...SIZES.smoothing);
    return values.map((value, i) => value + share * (computeMean(values.slice(Math.max(0, i - 1), i + 2)) - value));
  },
  offset({ values, quantiles, random }) {
    const shift = withRandomSign(random.logUniform(...SIZES.offset) * (quantiles[840] - quantiles[160]), random);
    return values.map((value) => value + shift);
  },
  swapped({ values, other, random }) {
    if (other !== values && other.length === values.length) return other.splice(0, other.length, ...values);
    const [i, j] = [drawIndex(values, random), drawIndex(other, random)];
    const given = other[j];
    other[j] = values[i];
    return values.with(i, given);
  },
  reordered({ values, random }) {
    if (random.bernoulli(CHANCES.reversed)) return values.toReversed();
    const shift = drawIndex(values, random);
    return [...values.slice(shift), ...values.slice(0, shift)];
  },
} satisfies Record<string, Fault>;

/** A kind of field may have its own form of each. */
export type Faults = Record<keyof typeof FAULTS, Fault>;
