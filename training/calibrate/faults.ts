/**
 * Spoils simulated observations in the ways that instruments and data pipelines commonly do. Nothing here knows any
 * particular problem: each fault sees only the values of one field, in order.
 */
import { placesOf } from "../../runtime/observation.ts";
import type { Random } from "../problem/random.ts";
import { type Rows, range, rowOf, sliceRows } from "../rows.ts";
import type { Layout } from "../simulate/layout.ts";
import { meanOf, quantilesOf } from "../statistics.ts";

/** A plain field, or one field of a record through all the records. */
export interface Channel {
  readonly field: string;
  readonly isPlain: boolean;
  /** Where its values lie in a stored row. Gaps are left out. */
  positionsIn(row: Float32Array): number[];
  /** Simulated values, in ascending order. */
  readonly usual: readonly number[];
  readonly isWhole: boolean;
}

/** It takes this many whole numbers, and no fraction, to conclude that a field is whole. */
const LEAST_WHOLE = 200;
const SAMPLE = 200_000;

export function channelsOf(layout: Layout, x: Rows): Channel[] {
  return placesOf(layout.fields).map(({ field, input, start, length }) => {
    const part = layout.parts.find((each) => each.input === input) as Layout["parts"][number];
    const [records, stride] = part.collection ? part.shape : [1, 0];
    function positionsIn(row: Float32Array): number[] {
      const positions: number[] = [];
      for (let r = 0, at = part.start; r < records && (!part.collection || row[at] === 1); r++, at += stride)
        for (let j = at + start; j < at + start + length; j++) if (!Number.isNaN(row[j])) positions.push(j);
      return positions;
    }
    const { count } = sliceRows(x, 0, Math.ceil(SAMPLE / (records * length)));
    const values = range(count).flatMap((i) => positionsIn(rowOf(x, i)).map((at) => x.data[i * x.width + at]));
    const usual = quantilesOf(
      values,
      range(1001).map((k) => k / 1000),
    );
    const isWhole = values.length >= LEAST_WHOLE && values.every(Number.isInteger);
    return { field, isPlain: !part.collection, positionsIn, usual, isWhole };
  });
}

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

export const FAULTS: Readonly<Record<string, Fault>> = {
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
    return values.map((value, i) => value + share * (meanOf(values.slice(Math.max(0, i - 1), i + 2)) - value));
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
};

/** These get more of the examples, and so more of the check's power. */
const COMMONEST = [FAULTS.stuck, scaled];

/**
 * Spoils each row in place, and gives the index of its fault, or −1 where that changed nothing. `predicted` has each
 * row's plain values as the fitted parameters predict them.
 */
export function addFaults(rows: Rows, predicted: Rows, channels: readonly Channel[], random: Random): number[] {
  const faults = Object.values(FAULTS);
  const kinds = range(faults.length);
  const weights = faults.map((fault) => (COMMONEST.includes(fault) ? 2.5 : 1));
  const pick = (): Channel => channels[random.integer(0, channels.length - 1)];
  return range(rows.count).map((i) => {
    const row = rowOf(rows, i);
    const [channel, second] = [pick(), pick()];
    const [positions, otherPositions] = [channel.positionsIn(row), second.positionsIn(row)];
    if (positions.length === 0 || otherPositions.length === 0) return -1;
    const values = positions.map((at) => row[at]);
    const other = second === channel ? values : otherPositions.map((at) => row[at]);
    const mean = meanOf(values);
    const centres = positions.map((at) => (channel.isPlain ? predicted.data[i * predicted.width + at] : mean));
    const kind = random.categorical(kinds, weights);
    const spoiled = faults[kind]({ values, centres, other, usual: channel.usual, random });
    let hasChanged = false;
    const write = ({ isWhole }: Channel, places: readonly number[], news: readonly number[]): void => {
      for (const [k, at] of places.entries()) {
        // Fractions in a whole field have a check of their own.
        const value = Math.fround(Math.max(-3e38, Math.min(3e38, isWhole ? Math.round(news[k]) : news[k])));
        hasChanged ||= value !== row[at];
        row[at] = value;
      }
    };
    if (second !== channel) write(second, otherPositions, other);
    write(channel, positions, spoiled);
    return hasChanged ? kind : -1;
  });
}
