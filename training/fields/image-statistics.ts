/**
 * Summary statistics of an image, for the linear stage and the checks. They tell its brightness by region, where its main
 * feature lies, how noisy it is, and whether one pixel or one line stands out from its neighbours.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import type { ImageSize } from "../../problem/image.ts";
import type { Statistic } from "../../problem/observation.ts";
import { linear, matrix, sumTensors } from "../tensors/ops.ts";

/** The most regions along a side. */
const REGIONS = 8;
/** The main feature is sought in a copy of at most this `side`, blurred over this `reach` of its own pixels. */
const BLURRED = { side: 32, reach: 2 };
/** The main feature is what departs from the mean by over this share of the greatest departure. */
const FEATURE_LEVEL = 0.4;
/** Added before a logarithm or a division, so that a flat image has finite statistics. */
const FLOOR = 1e-8;
/** The variance, in squared pixels, of a point that lies anywhere in one pixel. */
const PIXEL_VARIANCE = 1 / 12;
const LINES = ["row", "column"];

/** The pixel at the middle of one of `count` equal stretches of a side. */
const findMiddle = (index: number, count: number, side: number): number => ((index + 0.5) * side) / count - 0.5;

/** Means of [height, width, N] on a coarser grid. Their weights fall linearly, so that they change as an object moves. */
function resample(pixels: tf.Tensor, counts: readonly number[], reach: number): tf.Tensor {
  const [down, across] = counts.map((count, axis) => {
    const side = pixels.shape[axis];
    const weights = range(count).map((i) =>
      range(side).map((j) => Math.max(0, 1 - (Math.abs(j - findMiddle(i, count, side)) * count) / (reach * side))),
    );
    const totals = weights.map((row) => row.reduce((sum, weight) => sum + weight));
    return matrix(count, side, (i, j) => weights[i][j] / totals[i]);
  });
  return linear(across, linear(down, pixels).transpose([1, 0, 2])).transpose([1, 0, 2]);
}

/** Each pixel's two neighbours along an axis. At an edge, both are the inner one. */
function listNeighbours(pixels: tf.Tensor, axis: number): tf.Tensor[] {
  const side = pixels.shape[axis];
  const cut = (start: number, size: number): tf.Tensor =>
    pixels.slice([0, 0].with(axis, start), [-1, -1].with(axis, size));
  return [tf.concat([cut(1, 1), cut(0, side - 1)], axis), tf.concat([cut(1, side - 1), cut(side - 2, 1)], axis)];
}

/** Over the pixels of [height, width, N], giving [1, N]. */
const flatten = (pixels: tf.Tensor): tf.Tensor => pixels.reshape([pixels.shape[0] * (pixels.shape[1] as number), -1]);
const average = (pixels: tf.Tensor): tf.Tensor => flatten(pixels).mean(0, true);
const greatest = (pixels: tf.Tensor): tf.Tensor => flatten(pixels).max(0, true);
const least = (pixels: tf.Tensor): tf.Tensor => flatten(pixels).min(0, true);
const logarithm = (x: tf.Tensor): tf.Tensor => x.add(FLOOR).log();

/** The height of the main feature, bright or dark, and along each axis its centre and its log variance. */
function measureFeature(pixels: tf.Tensor, axes: readonly number[]): tf.Tensor[] {
  const counts = [0, 1].map((axis) => Math.min(BLURRED.side, pixels.shape[axis]));
  const blurred = resample(pixels, counts, BLURRED.reach);
  const departures = blurred.sub(average(blurred));
  const sizes = departures.abs();
  const mass = sizes.div(greatest(sizes).add(FLOOR)).sub(FEATURE_LEVEL).relu().square().add(FLOOR);
  const shares = mass.div(average(mass));
  const moments = axes.map((axis) => {
    const places = range(counts[axis]).map((i) => findMiddle(i, counts[axis], pixels.shape[axis]));
    const coordinate = tf.tensor(places, [1, 1, 1].with(axis, counts[axis]));
    const centre = average(shares.mul(coordinate));
    const offsets = coordinate.sub(centre);
    const variance = average(shares.mul(offsets.square())).add(PIXEL_VARIANCE);
    return { centre, variance, z: offsets.div(variance.sqrt()) };
  });
  return [
    average(shares.mul(departures)),
    ...moments.flatMap(({ centre, variance }) => [centre, variance.log()]),
    ...(axes.length > 1 ? [average(shares.mul(moments[0].z).mul(moments[1].z))] : []),
  ];
}

/** What sets pixels apart from their neighbours: noise, and faults of one pixel or one line. */
function measureDetail(pixels: tf.Tensor, axes: readonly number[]): tf.Tensor[] {
  const pairs = axes.map((axis) => listNeighbours(pixels, axis));
  const between = pairs.map(([before, after]) => before.add(after).mul(0.5));
  const details = between.map((expected) => pixels.sub(expected));
  const squares = details.map((detail) => detail.square());
  const surroundings = sumTensors(between);
  const brightness = surroundings.sub(average(surroundings)).relu().square().square();
  return [
    ...squares.map((each) => logarithm(average(each))),
    logarithm(average(sumTensors(squares).mul(brightness)).div(average(brightness).add(FLOOR))),
    greatest(pixels.sub(pairs.flat().reduce((a, b) => a.maximum(b)))),
    least(pixels.sub(pairs.flat().reduce((a, b) => a.minimum(b)))),
    ...axes.flatMap((axis, k) => {
      const lines = details[k].mean(1 - axis, true);
      return [greatest(lines), least(lines)];
    }),
  ];
}

export interface ImageStatistics {
  readonly sources: readonly Statistic[];
  /** Scaled pixels [height, width, N] to [sources, N]. */
  compute(pixels: tf.Tensor): tf.Tensor;
}

export function listImageStatistics(field: string, { height, width }: ImageSize): ImageStatistics {
  const sides = [height, width];
  const axes = [0, 1].filter((axis) => sides[axis] > 1);
  if (axes.length === 0) return { sources: [{ name: field, field }], compute: flatten };
  const counts = sides.map((side) => Math.min(REGIONS, side));
  const [rows, columns] = counts.map((count, axis) =>
    range(count).map((i) => 1 + Math.round(findMiddle(i, count, sides[axis]))),
  );
  const names = [
    ...["mean", "spread", "greatest value", "least value"].map((what) => `the ${what} of ${field}`),
    `the contrast of the main feature in ${field}`,
    ...axes.flatMap((axis) =>
      [LINES[axis], ["height", "width"][axis]].map((what) => `the ${what} of the main feature in ${field}`),
    ),
    ...(axes.length > 1 ? [`the tilt of the main feature in ${field}`] : []),
    ...axes.map((axis) => `the noise between the ${LINES[axis]}s of ${field}`),
    `the noise in the bright parts of ${field}`,
    ...["pixel", ...axes.map((axis) => LINES[axis])].flatMap((what) => [
      `a hot ${what} in ${field}`,
      `a dead ${what} in ${field}`,
    ]),
    ...rows.flatMap((row) => columns.map((column) => `${field} near row ${row} and column ${column}`)),
  ];
  return {
    sources: names.map((name) => ({ name, field })),
    compute(pixels) {
      const mean = average(pixels);
      const whole = [mean, logarithm(average(pixels.sub(mean).square())), greatest(pixels), least(pixels)];
      const regions = flatten(resample(pixels, counts, 1));
      return tf.concat([...whole, ...measureFeature(pixels, axes), ...measureDetail(pixels, axes), regions]);
    },
  };
}
