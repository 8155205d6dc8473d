/**
 * Scales a column by y = (asinh((x − centre) / scale) − mean) / sd.
 *
 * A large `scale` makes this plain standardisation, and a small one makes it a signed logarithm that is safe at 0.
 * Each column gets the centre and scale that maximise the mean of log N(y; 0, 1) + log dy/dx, and so leave it nearest
 * to normal. That deals with heavy tails and wide-ranging counts.
 */

import type { Tensor } from "@tensorflow/tfjs";
import { type Rows, range } from "../../numerics/rows.ts";
import { computeMean, computeMoments, computeQuantiles } from "../../numerics/statistics.ts";
import { perFeature } from "./ops.ts";

export interface AsinhTransform {
  readonly centre: number;
  readonly scale: number;
  readonly mean: number;
  readonly sd: number;
  readonly isLinear: boolean;
  /** The least and greatest value seen, after the transform. */
  readonly low: number;
  readonly high: number;
}

/** Rows that a transform is fitted on. A table of more than `wide` columns uses fewer, to save time. */
const SAMPLE = { rows: 2000, wide: 50, wideRows: 500 };
/** A scale of this many sds makes asinh linear over the data. */
const LINEAR_SDS = 1000;
/** The scales to try: a geometric grid from a low quantile of the distances to the centre, up to a few sds. */
const GRID = { quantile: 0.01, sds: 3, leastRatio: 2.5, steps: 12 };
/** Nats per value. Noise on a positive quantity usually grows from 0, so any other centre must gain this much. */
const CENTRE_PENALTY = 0.3;
/** Keeps asinh's argument, and sinh's result, within float32. */
const LARGEST = 1e18;

/** `fit` is the mean log likelihood, up to a constant. */
type Candidate = { transform: AsinhTransform; fit: number };

function fitCandidate(sorted: readonly number[], centre: number, scale: number, isLinear: boolean): Candidate {
  const ratios = sorted.map((x) => Math.max(-LARGEST, Math.min(LARGEST, (x - centre) / scale)));
  const transformed = ratios.map(Math.asinh);
  const { mean, sd } = computeMoments(transformed);
  const logSlope = computeMean(ratios.map((ratio) => -0.5 * Math.log(1 + ratio * ratio))) - Math.log(scale);
  const [low, high] = [transformed[0], transformed[transformed.length - 1]].map((y) => (y - mean) / sd);
  return { transform: { centre, scale, mean, sd, isLinear, low, high }, fit: logSlope - Math.log(sd) };
}

function fitTransform(sorted: readonly number[], leastGain: number): AsinhTransform {
  const [least, greatest] = [sorted[0], sorted[sorted.length - 1]];
  if (least === greatest) {
    return { centre: least, scale: Math.abs(least) || 1, mean: 0, sd: 1, isLinear: true, low: 0, high: 0 };
  }
  const plain = computeMoments(sorted);
  const linear = fitCandidate(sorted, Math.fround(plain.mean), Math.min(1e38, LINEAR_SDS * plain.sd), true);
  let best = { transform: linear.transform, merit: linear.fit + leastGain };
  for (const centre of new Set([...(least >= 0 ? [0] : []), sorted[sorted.length >> 1]])) {
    // A scale below the data's own resolution would reward ties at the centre without limit.
    const distances = sorted.map((x) => Math.abs(x - centre)).filter((distance) => distance > 0);
    const resolution = Math.max(computeQuantiles(distances, [GRID.quantile])[0], 1e-37);
    const ratio = Math.max(GRID.leastRatio, (plain.sd / resolution) ** (1 / GRID.steps));
    for (let scale = resolution; scale < GRID.sds * plain.sd; scale *= ratio) {
      const { transform, fit } = fitCandidate(sorted, centre, scale, false);
      const merit = fit - (centre === 0 || least < 0 ? 0 : CENTRE_PENALTY);
      if (merit > best.merit) best = { transform, merit };
    }
  }
  return best.transform;
}

/** `leastGain` is how many nats per value a curved transform must gain over the linear one. NaN marks a gap. */
export function fitTransforms({ count, width, data }: Rows, leastGain: number): AsinhTransform[] {
  const least = new Float32Array(width).fill(Infinity);
  const greatest = new Float32Array(width).fill(-Infinity);
  for (let row = 0, at = 0; row < count; row++) {
    for (let j = 0; j < width; j++, at++) {
      if (data[at] < least[j]) least[j] = data[at];
      if (data[at] > greatest[j]) greatest[j] = data[at];
    }
  }
  const size = width > SAMPLE.wide ? SAMPLE.wideRows : SAMPLE.rows;
  return range(width).map((j) => {
    const sample: number[] = [];
    for (let at = j; at < data.length && sample.length < size; at += width)
      if (!Number.isNaN(data[at])) sample.push(data[at]);
    if (sample.length === 0) return fitTransform([0], leastGain);
    sample.sort((a, b) => a - b);
    return fitTransform([least[j], ...sample.slice(1, -1), greatest[j]], leastGain);
  });
}

function stackConstants(transforms: readonly AsinhTransform[]): Record<"centre" | "scale" | "mean" | "sd", Tensor> {
  const stack = (key: "centre" | "scale" | "mean" | "sd"): Tensor => perFeature(transforms.map((each) => each[key]));
  return { centre: stack("centre"), scale: stack("scale"), mean: stack("mean"), sd: stack("sd") };
}

/** Maps x [columns, points] to y, and gives log dy/dx at each value. */
export function applyTransforms(transforms: readonly AsinhTransform[], x: Tensor): { value: Tensor; logSlope: Tensor } {
  const { centre, scale, mean, sd } = stackConstants(transforms);
  const ratio = x.sub(centre).div(scale).clipByValue(-LARGEST, LARGEST);
  const logScale = perFeature(transforms.map((each) => Math.log(each.scale * each.sd)));
  // asinh is slow, and where every transform is linear it equals the identity to seven digits.
  if (transforms.every(({ isLinear }) => isLinear)) {
    return { value: ratio.sub(mean).div(sd), logSlope: ratio.zerosLike().sub(logScale) };
  }
  return { value: ratio.asinh().sub(mean).div(sd), logSlope: ratio.square().add(1).log().mul(-0.5).sub(logScale) };
}

export function invertTransforms(transforms: readonly AsinhTransform[], y: Tensor): Tensor {
  const { centre, scale, mean, sd } = stackConstants(transforms);
  const inner = y.mul(sd).add(mean);
  const edge = Math.asinh(LARGEST);
  const ratio = transforms.every(({ isLinear }) => isLinear) ? inner : inner.clipByValue(-edge, edge).sinh();
  return ratio.mul(scale).add(centre);
}
