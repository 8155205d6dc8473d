/** Decides, from a sample of a variable's values in float64, whether it needs an offset or a scale, and which. */

import { range } from "../../numerics/rows.ts";
import { largest } from "../../numerics/statistics.ts";
import type { Support } from "../../problem/priors/prior.ts";
import type { Rescaling } from "../../problem/rescaling.ts";
import type { Extent } from "./extents.ts";

/** Sizes from 1 / this up to this are left alone: their squares, and sums of those, are well within float32. */
const ORDINARY = 2 ** 50;
/** Sizes from 1 / this up to this fit in float32, with room for their tails. */
const REPRESENTABLE = 2 ** 110;
/** A tiny variable's scale is no further than this below its largest value, so that a larger one does not overflow. */
const HEADROOM = 2 ** 30;
/** From here up, float32 skips whole numbers. */
const LARGEST_EXACT = 2 ** 24;
/** Ranges, as shares of the values' size. */
const NARROW = {
  /** Some tens of float64's steps. Such a range is only rounding, so the value is a constant. */
  constant: 2 ** -46,
  /** About 200 of float32's steps, which is too few to compute with. */
  unusable: 2 ** -16,
  /** About 2,000 of them, so a posterior that is a hundredth of the range would be visibly coarse. */
  coarse: 2 ** -13,
  /** Where an offset saves enough digits to be worth having, if the values are large or their records lie close. */
  offset: 2 ** -4,
};

interface Choice {
  readonly offset: number;
  readonly scale: number;
  readonly isBeyond: boolean;
}

const UNCHANGED: Choice = { offset: 0, scale: 1, isBeyond: false };

const isWithin = (size: number, limit: number): boolean => size >= 1 / limit && size <= limit;
const roundToPower = (size: number): number => 2 ** Math.max(-1022, Math.min(1023, Math.round(Math.log2(size))));
const findMedian = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];
const isExact = (value: number): boolean => Number.isInteger(value) && Math.abs(value) <= LARGEST_EXACT;

/** The median width of one run's own records, which is 0 for a value that is not in a record. */
const measureWithinRuns = (extents: readonly Extent[]): number =>
  findMedian(extents.map(([least, greatest]) => greatest - least).filter((width) => width > 0)) ?? 0;

function chooseOffset(extents: readonly Extent[], support: Support | undefined): Choice | undefined {
  const values = extents.flat();
  const centre = findMedian(values);
  const [size, spread] = [Math.abs(centre), largest(values) + largest(values.map((value) => -value))];
  if (!(spread > NARROW.constant * size && spread < NARROW.offset * size)) return undefined;
  // Float32 holds observed counts exactly. A parameter is also computed, so it needs digits to spare.
  if (!support && values.every(isExact)) return undefined;
  const finest = measureWithinRuns(extents) || spread;
  if (finest >= NARROW.coarse * size && size <= LARGEST_EXACT) return undefined;
  // A round offset keeps whole numbers whole, and reads well in the manifest.
  const step = 10 ** Math.floor(Math.log10(spread));
  return {
    offset: Number((step * Math.round(centre / step)).toPrecision(15)),
    scale: isWithin(spread, ORDINARY) || support?.integer ? 1 : roundToPower(spread),
    isBeyond: finest < NARROW.unusable * size || !isWithin(size, REPRESENTABLE),
  };
}

function chooseScale(extents: readonly Extent[], support: Support | undefined): Choice {
  const sizes = extents.map(([least, greatest]) => Math.max(-least, greatest)).filter((size) => size > 0);
  if (sizes.length === 0 || support?.integer) return UNCHANGED;
  // The median is not moved by the runs that explode, nor the other by those that die out.
  const median = findMedian(sizes);
  const typical = median < 1 / ORDINARY ? Math.max(median, Math.min(1, largest(sizes) / HEADROOM)) : median;
  const [from, to] = support?.logarithmic ? [support.low, support.high] : [typical, typical];
  const size = Math.sqrt(from) * Math.sqrt(to);
  const isBeyond = !isWithin(from, REPRESENTABLE) || !isWithin(to, REPRESENTABLE);
  return isWithin(size, ORDINARY) && !isBeyond ? UNCHANGED : { offset: 0, scale: roundToPower(size), isBeyond };
}

/** `elements` has each element's extents, one for each run that had a value. Only a parameter has a `support`. */
export function chooseRescaling(elements: readonly (readonly Extent[])[], support?: Support): Rescaling | undefined {
  const choose = (extents: readonly Extent[]): Choice =>
    chooseOffset(extents, support) ?? chooseScale(extents, support);
  const own = elements.map(choose);
  if (own.every((choice) => choice === UNCHANGED)) return undefined;
  // Elements of like size share a scale, so that their course can be seen. One that was always 0 takes it too.
  const shared = chooseScale(elements.flat(), support);
  const choices = range(own.length).map((i) => {
    const isLike = own[i].offset === 0 && own[i] !== UNCHANGED && isWithin(own[i].scale / shared.scale, HEADROOM);
    return isLike || elements[i].flat().every((value) => value === 0) ? { ...own[i], scale: shared.scale } : own[i];
  });
  return {
    offset: choices.map(({ offset }) => offset),
    scale: choices.map(({ scale }) => scale),
    ...(choices.some(({ isBeyond }) => isBeyond) && { beyondFloat32: true }),
  };
}

/** Whether one run's records lie so close, for their distance from the offset, that float32 still blurs them. */
export function blursRecords(extents: readonly Extent[], offset: number): boolean {
  const within = measureWithinRuns(extents);
  return within > 0 && within < NARROW.unusable * findMedian(extents.map(([least]) => Math.abs(least - offset)));
}

/** Above this, a value on its own may have an offset that hides its variation. */
const LARGEST_PLAIN = 2 ** 20;

/** Whether a single value gives no reason to look at the simulator's. */
export const looksOrdinary = (value: number): boolean =>
  value === 0 || (Math.abs(value) >= 1 / ORDINARY && Math.abs(value) < LARGEST_PLAIN);
