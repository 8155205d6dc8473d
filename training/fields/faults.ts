/**
 * Spoils simulated observations in the ways that instruments and data pipelines commonly do. Nothing here knows any
 * particular problem: each fault sees only the values of one field, in order.
 */

import { computeMean } from "../../numerics/statistics.ts";
import type { Random } from "../../problem/random.ts";

interface Scene {
  readonly values: readonly number[];
  /** What each value would be without noise, as far as that is known. */
  readonly centres: readonly number[];
  /** The values of another field, or of the same where there is only one. Changing them spoils that field too. */
  readonly other: number[];
  readonly usual: readonly number[];
  readonly random: Random;
}

/** A few values that are all alike are no sign of a fault. */
const LEAST_RUN = 5;

type Fault = (scene: Scene) => readonly number[];

const anyIndex = ({ length }: readonly number[], random: Random): number => random.integer(0, length - 1);
const eitherWay = (size: number, random: Random): number => (random.bernoulli(0.5) ? size : -size);

/** Where 0 is an ordinary value, the check must not learn to suspect it. */
const isAroundZero = (usual: readonly number[]): boolean => usual[20] < 0 && usual[980] > 0;

function stuckValue({ usual, random }: Scene): number {
  const kind = random.uniform(0, 1);
  return kind < 0.4 && !isAroundZero(usual)
    ? 0
    : usual[kind < 0.7 ? anyIndex(usual, random) : usual.length - Math.round(random.logUniform(1, 100))];
}

const scaled: Fault = ({ values, usual, random }) => {
  const factor = Math.exp(eitherWay(Math.log(random.logUniform(1.6, random.bernoulli(0.5) ? 4 : 20)), random));
  if (factor < 1 && values.length < LEAST_RUN && isAroundZero(usual)) return values;
  return values.map((value) => value * factor);
};
const noisy: Fault = ({ values, centres, usual, random }) => {
  const gain = random.uniform(1.8, 4);
  const floor = usual[0] >= 0 ? 0 : -Infinity;
  return values.map((value, i) => Math.max(floor, centres[i] + gain * (value - centres[i])));
};

export const FAULTS = {
  stuck: (scene) => scene.values.with(anyIndex(scene.values, scene.random), stuckValue(scene)),
  frozen(scene) {
    const { values, random } = scene;
    if (values.length < LEAST_RUN) return values;
    const first = anyIndex(values, random);
    const end = random.bernoulli(0.5) ? values.length : first + 1 + random.logUniform(1, 1 + values.length);
    const held = random.bernoulli(0.7) ? values[first] : stuckValue(scene);
    return values.map((value, i) => (i >= first && i < end ? held : value));
  },
  scaled,
  noisy,
  smoothed({ values, random }) {
    if (values.length < LEAST_RUN) return values;
    const share = random.uniform(0.5, 1);
    return values.map((value, i) => value + share * (computeMean(values.slice(Math.max(0, i - 1), i + 2)) - value));
  },
  offset({ values, usual, random }) {
    const shift = eitherWay(random.logUniform(0.1, 2) * (usual[840] - usual[160]), random);
    return values.map((value) => value + shift);
  },
  swapped({ values, other, random }) {
    if (other !== values && other.length === values.length) return other.splice(0, other.length, ...values);
    const [i, j] = [anyIndex(values, random), anyIndex(other, random)];
    const given = other[j];
    other[j] = values[i];
    return values.with(i, given);
  },
  reordered({ values, random }) {
    if (random.bernoulli(0.3)) return values.toReversed();
    const turn = anyIndex(values, random);
    return [...values.slice(turn), ...values.slice(0, turn)];
  },
} satisfies Record<string, Fault>;

/** A kind of field may have its own form of each. */
export type Faults = Record<keyof typeof FAULTS, Fault>;
