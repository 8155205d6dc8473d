/**
 * Scales a column by y = (asinh((x − centre) / scale) − mean) / sd.
 *
 * A large `scale` makes this plain standardisation, and a small one makes it a signed logarithm that is safe at 0.
 * Each column gets whichever leaves it nearest to normal, which deals with heavy tails and wide-ranging counts.
 */

import type { Tensor } from "@tensorflow/tfjs";
import { type Rows, range } from "../../numerics/rows.ts";
import { computeMean, computeMoments } from "../../numerics/statistics.ts";
import { perFeature } from "./ops.ts";

export interface AsinhTransform {
  readonly centre: number;
  readonly scale: number;
  readonly mean: number;
  readonly sd: number;
  readonly isLinear: boolean;
  /** The least and greatest value seen, after warping. */
  readonly low: number;
  readonly high: number;
}

const SAMPLE = 2000;
/** Keeps asinh's argument, and sinh's result, within float32. */
const LARGEST = 1e18;

function candidate(
  sorted: readonly number[],
  centre: number,
  scale: number,
  isLinear: boolean,
): { transform: AsinhTransform; fit: number } {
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
  const linear = candidate(sorted, Math.fround(plain.mean), Math.min(1e38, 1000 * plain.sd), true);
  let best = { transform: linear.transform, merit: linear.fit + leastGain };
  for (const centre of new Set([...(least >= 0 ? [0] : []), sorted[sorted.length >> 1]])) {
    // A scale below the data's own grain would reward ties at the centre without limit.
    const gaps = sorted
      .map((x) => Math.abs(x - centre))
      .filter((gap) => gap > 0)
      .sort((a, b) => a - b);
    const grain = Math.max(gaps[Math.floor(0.01 * gaps.length)], 1e-37);
    const stride = Math.max(2.5, (plain.sd / grain) ** (1 / 12));
    for (let scale = grain; scale < 3 * plain.sd; scale *= stride) {
      const { transform, fit } = candidate(sorted, centre, scale, false);
      // Noise on a positive quantity usually grows from 0, so that centre is preferred.
      const merit = fit - (centre === 0 || least < 0 ? 0 : 0.3);
      if (merit > best.merit) best = { transform, merit };
    }
  }
  return best.transform;
}

/** `leastGain` is how many nats per value a curved warp must gain over the linear one. NaN marks a gap. */
export function fitTransforms({ count, width, data }: Rows, leastGain: number): AsinhTransform[] {
  const least = new Float32Array(width).fill(Infinity);
  const greatest = new Float32Array(width).fill(-Infinity);
  for (let row = 0, at = 0; row < count; row++) {
    for (let j = 0; j < width; j++, at++) {
      if (data[at] < least[j]) least[j] = data[at];
      if (data[at] > greatest[j]) greatest[j] = data[at];
    }
  }
  const size = width > 50 ? SAMPLE / 4 : SAMPLE;
  return range(width).map((j) => {
    const sample: number[] = [];
    for (let at = j; at < data.length && sample.length < size; at += width)
      if (!Number.isNaN(data[at])) sample.push(data[at]);
    if (sample.length === 0) return fitTransform([0], leastGain);
    sample.sort((a, b) => a - b);
    return fitTransform([least[j], ...sample.slice(1, -1), greatest[j]], leastGain);
  });
}

function constantsOf(transforms: readonly AsinhTransform[]): Record<"centre" | "scale" | "mean" | "sd", Tensor> {
  const of = (key: "centre" | "scale" | "mean" | "sd"): Tensor => perFeature(transforms.map((each) => each[key]));
  return { centre: of("centre"), scale: of("scale"), mean: of("mean"), sd: of("sd") };
}

/** x [columns, points] to its warped values and the log slope at each. */
export function applyTransforms(transforms: readonly AsinhTransform[], x: Tensor): { value: Tensor; logSlope: Tensor } {
  const { centre, scale, mean, sd } = constantsOf(transforms);
  const ratio = x.sub(centre).div(scale).clipByValue(-LARGEST, LARGEST);
  const stretch = perFeature(transforms.map((each) => Math.log(each.scale * each.sd)));
  // asinh is slow, and the identity to seven digits where every warp is linear.
  if (transforms.every(({ isLinear }) => isLinear)) {
    return { value: ratio.sub(mean).div(sd), logSlope: ratio.zerosLike().sub(stretch) };
  }
  return { value: ratio.asinh().sub(mean).div(sd), logSlope: ratio.square().add(1).log().mul(-0.5).sub(stretch) };
}

export function invertTransforms(transforms: readonly AsinhTransform[], y: Tensor): Tensor {
  const { centre, scale, mean, sd } = constantsOf(transforms);
  const inner = y.mul(sd).add(mean);
  const edge = Math.asinh(LARGEST);
  return (transforms.every(({ isLinear }) => isLinear) ? inner : inner.clipByValue(-edge, edge).sinh())
    .mul(scale)
    .add(centre);
}
