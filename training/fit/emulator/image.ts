/**
 * An image whose pixels are independent given the parameters. Its mean is a few fixed pictures with changing weights,
 * plus Gaussian splats whose places, widths and heights change:
 *
 *     m(θ) = Σⱼ wⱼ(θ) · pictureⱼ + Σₖ aₖ(θ) · g(row; θ, k) · g(column; θ, k)
 *
 * Pictures alone would need one for each place that an object can have. A splat is a product of two profiles, so it costs
 * one multiplication for each pixel. Light adds, so pixels keep their linear scale, and their spread follows their mean.
 */

import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMean, computeQuantiles } from "../../../numerics/statistics.ts";
import type { ImageSize } from "../../../problem/image.ts";
import { detach, guardedClip } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import type { LinearStage } from "./linear-stage.ts";
import {
  type FeatureSizes,
  floored,
  type NormalPrediction,
  type Output,
  outputLayer,
  type PointFeatures,
  perValue,
} from "./prediction.ts";
import type { Segment } from "./segments.ts";

/** Splats start on a square grid with this many along a side. */
const GRID = 3;
const SPLATS = GRID * GRID;
/** How many pictures make up the mean, and how many the log spread. */
const PICTURES = { mean: 12, spread: 3 };
/** A splat's first sd, in half sides, and its first height, on the standard scale. */
const FIRST = { sd: 0.4, height: 0.1 };
/** Splats follow the parameters mostly in a straight line, so the network's share in them starts to move more slowly. */
const NETWORK_GAIN = 0.2;
/** The spread moves slowly too, since a change in it between nearby parameters passes for information in every pixel. */
const SPREAD_GAIN = 0.3;
/** Bounds on a logarithm and on a profile's exponent, which keep products within float32's normal range. */
const LIMITS = { logarithm: 8, exponent: 20 };
/** In counts: a mean bends away from 0 over about `bend`, and stays above `least`. */
const POSITIVE = { bend: 0.05, least: 1e-3 };
/** Runs that the first picture is taken from. */
const SAMPLE = 1000;

const limit = (logarithm: tf.Tensor): tf.Tensor => guardedClip(logarithm, -LIMITS.logarithm, LIMITS.logarithm);

/** The mean starts at each pixel's median, which a passing object does not move. */
export function fitMedianImage(values: Rows): LinearStage {
  const sample = sliceRows(values, 0, SAMPLE);
  const columns = range(sample.width).map((j) => getColumn(sample, j));
  const medians = columns.map((column) => computeQuantiles(column, [0.5])[0]);
  const scales = columns.map((column, j) => computeMean(column.map((value) => Math.abs(value - medians[j]))));
  return { coefficients: Float32Array.from(medians), scales };
}

/** The sum of the splats at P points, [P, height · width]. */
function createSplats(weights: Weights, sizes: FeatureSizes, size: ImageSize): (features: PointFeatures) => tf.Tensor {
  // Each splat's row and column, its log precision along each, its height, and the logarithm of a factor on that.
  const starts = [
    (k: number): number => (2 * Math.floor(k / GRID) + 1) / GRID - 1,
    (k: number): number => (2 * (k % GRID) + 1) / GRID - 1,
    () => -Math.log(FIRST.sd),
    () => -Math.log(FIRST.sd),
    () => FIRST.height,
    () => 0,
  ];
  const layer = outputLayer(weights, sizes.linear + sizes.narrow, starts.length * SPLATS, {
    bias: (i) => starts[Math.floor(i / SPLATS)](i % SPLATS),
  });
  function computeProfile(side: number, centre: tf.Tensor, logPrecision: tf.Tensor): tf.Tensor {
    const places = perValue(range(side).map((i) => (2 * i + 1) / side - 1));
    const z = places.sub(centre).mul(limit(logPrecision).exp());
    return z.square().mul(-0.5).maximum(-LIMITS.exponent).exp();
  }
  return ({ linear, narrow }) => {
    const outputs = layer(tf.concat([linear, narrow.mul(NETWORK_GAIN)], 1)).expandDims(2);
    const [row, column, logDown, logAcross, height, logGain] = tf.split(outputs, starts.length, 1);
    const down = computeProfile(size.height, row, logDown).mul(height.mul(limit(logGain).exp()));
    const sum = tf.matMul(down, computeProfile(size.width, column, logAcross), true);
    return sum.reshape([-1, size.height * size.width]);
  };
}

/**
 * Poisson's deviance residual, from the square roots of a count and of its mean. Half its square is the negative log
 * likelihood, less a constant. This form is within 2% of it out to four times the mean, and loses no digits near 0.
 */
export function computeDeviance(count: tf.Tensor, mean: tf.Tensor): tf.Tensor {
  const skew = mean.add(count.mul(2)).div(mean.add(count.mul(0.5)));
  return count.sub(mean).mul(skew.mul(2).sqrt());
}

export function pictured(weights: Weights, sizes: FeatureSizes, segment: Segment, stage: LinearStage): Output {
  const { length, floors, counts } = segment;
  const splats = createSplats(weights, sizes, segment.image as ImageSize);
  const squeeze = outputLayer(weights, sizes.linear + sizes.wide, PICTURES.mean, { gain: 0.3 });
  const pictures = outputLayer(weights, PICTURES.mean, length);
  const squeezeSpread = outputLayer(weights, sizes.narrow, PICTURES.spread, { gain: 0.3 });
  const spreadPictures = outputLayer(weights, PICTURES.spread, length);
  const noiseLaw = outputLayer(weights, sizes.linear + sizes.narrow, 4);
  const scales = stage.scales.map((scale) => Math.max(scale, floors[0]));
  const [typical] = computeQuantiles(scales, [0.5]);
  const firstExcess = counts ? 0 : Math.log(typical);

  /** The log spread, apart from a count's √mean. It may grow as any power of the mean's distance from a dark level. */
  function computeExcess({ linear, narrow }: PointFeatures, centre: tf.Tensor): tf.Tensor {
    const [level, power, dark, logSlope] = tf.split(noiseLaw(tf.concat([linear, narrow], 1).mul(SPREAD_GAIN)), 4, 1);
    const distance = detach(centre).sub(dark).mul(limit(logSlope).exp());
    const growth = distance.square().add(1).log().mul(power);
    return spreadPictures(squeezeSpread(narrow)).mul(SPREAD_GAIN).add(level.add(firstExcess)).add(growth);
  }

  return (values) => {
    const value = values.expandDims(1);
    const unflatten = (x: tf.Tensor): tf.Tensor => x.reshape([values.shape[0], -1, length]);
    return (features): NormalPrediction => {
      const changes = pictures(squeeze(tf.concat([features.linear, features.wide], 1))).mul(perValue(scales));
      const centre = changes.add(perValue(stage.coefficients)).add(splats(features));
      const excess = computeExcess(features, centre);
      if (!counts) {
        const logSpread = floored(excess, floors);
        return { value, present: undefined, centre: unflatten(centre), logSpread: unflatten(logSpread) };
      }
      const toCounts = (x: tf.Tensor): tf.Tensor => x.mul(counts.sd).add(counts.mean);
      const signed = toCounts(centre);
      const size = signed.square().add(POSITIVE.bend ** 2);
      const mean = unflatten(size.sqrt().add(signed).mul(0.5).add(POSITIVE.least));
      const logDispersion = unflatten(limit(excess));
      return {
        value,
        present: undefined,
        centre: mean.sub(counts.mean).div(counts.sd),
        logSpread: detach(mean).log().mul(0.5).sub(Math.log(counts.sd)).add(logDispersion),
        asDeviance: () => ({
          value: value.zerosLike(),
          present: undefined,
          centre: computeDeviance(toCounts(value).relu().sqrt(), mean.sqrt()).neg(),
          logSpread: logDispersion,
        }),
      };
    };
  };
}
