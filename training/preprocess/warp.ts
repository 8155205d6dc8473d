/**
 * Scales a column by y = (asinh((x − centre) / scale) − mean) / sd.
 *
 * A large `scale` makes this plain standardisation, and a small one makes it a signed logarithm that is safe at 0.
 * Each column gets whichever leaves it nearest to normal, which deals with heavy tails and wide-ranging counts.
 */
import type { Tensor } from "@tensorflow/tfjs";
import { perFeature } from "../network/ops.ts";
import { type Rows, range } from "../rows.ts";

export interface Warp {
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

function moments(values: readonly number[]): { mean: number; sd: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return { mean, sd: Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length) };
}

function candidate(
  sorted: readonly number[],
  centre: number,
  scale: number,
  isLinear: boolean,
): Warp & { fit: number } {
  const ratios = sorted.map((x) => Math.max(-LARGEST, Math.min(LARGEST, (x - centre) / scale)));
  const warped = ratios.map(Math.asinh);
  const { mean, sd } = moments(warped);
  const logSlope = moments(ratios.map((ratio) => -0.5 * Math.log(1 + ratio * ratio))).mean - Math.log(scale);
  const [low, high] = [warped[0], warped[warped.length - 1]].map((y) => (y - mean) / sd);
  return { centre, scale, mean, sd, isLinear, low, high, fit: logSlope - Math.log(sd) };
}

function fitWarp(sorted: readonly number[], leastGain: number): Warp {
  const [least, greatest] = [sorted[0], sorted[sorted.length - 1]];
  if (least === greatest) {
    return { centre: least, scale: Math.abs(least) || 1, mean: 0, sd: 1, isLinear: true, low: 0, high: 0 };
  }
  const plain = moments(sorted);
  const linear = candidate(sorted, Math.fround(plain.mean), Math.min(1e38, 1000 * plain.sd), true);
  let best = { warp: linear, merit: linear.fit + leastGain };
  for (const centre of new Set([...(least >= 0 ? [0] : []), sorted[sorted.length >> 1]])) {
    // A scale below the data's own grain would reward ties at the centre without limit.
    const gaps = sorted
      .map((x) => Math.abs(x - centre))
      .filter((gap) => gap > 0)
      .sort((a, b) => a - b);
    const grain = Math.max(gaps[Math.floor(0.01 * gaps.length)], 1e-37);
    const stride = Math.max(2.5, (plain.sd / grain) ** (1 / 12));
    for (let scale = grain; scale < 3 * plain.sd; scale *= stride) {
      const warp = candidate(sorted, centre, scale, false);
      // Noise on a positive quantity usually grows from 0, so that centre is preferred.
      const merit = warp.fit - (centre === 0 || least < 0 ? 0 : 0.3);
      if (merit > best.merit) best = { warp, merit };
    }
  }
  return best.warp;
}

/** `leastGain` is how many nats per value a curved warp must gain over the linear one. NaN marks a gap. */
export function fitWarps({ count, width, data }: Rows, leastGain: number): Warp[] {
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
    if (sample.length === 0) return fitWarp([0], leastGain);
    sample.sort((a, b) => a - b);
    return fitWarp([least[j], ...sample.slice(1, -1), greatest[j]], leastGain);
  });
}

function constantsOf(warps: readonly Warp[]): Record<"centre" | "scale" | "mean" | "sd", Tensor> {
  const of = (key: "centre" | "scale" | "mean" | "sd"): Tensor => perFeature(warps.map((each) => each[key]));
  return { centre: of("centre"), scale: of("scale"), mean: of("mean"), sd: of("sd") };
}

/** x [columns, points] to its warped values and the log slope at each. */
export function warp(warps: readonly Warp[], x: Tensor): { value: Tensor; logSlope: Tensor } {
  const { centre, scale, mean, sd } = constantsOf(warps);
  const ratio = x.sub(centre).div(scale).clipByValue(-LARGEST, LARGEST);
  const stretch = perFeature(warps.map((each) => Math.log(each.scale * each.sd)));
  // asinh is slow, and the identity to seven digits where every warp is linear.
  if (warps.every(({ isLinear }) => isLinear)) {
    return { value: ratio.sub(mean).div(sd), logSlope: ratio.zerosLike().sub(stretch) };
  }
  return { value: ratio.asinh().sub(mean).div(sd), logSlope: ratio.square().add(1).log().mul(-0.5).sub(stretch) };
}

export function unwarp(warps: readonly Warp[], y: Tensor): Tensor {
  const { centre, scale, mean, sd } = constantsOf(warps);
  const inner = y.mul(sd).add(mean);
  const edge = Math.asinh(LARGEST);
  return (warps.every(({ isLinear }) => isLinear) ? inner : inner.clipByValue(-edge, edge).sinh())
    .mul(scale)
    .add(centre);
}
