/**
 * Fixed features of a whole series or long vector: its spectrum, and for a series its course over time. A network that
 * sees a few neighbouring values at once cannot find a slow oscillation, and a dense layer learns one very slowly.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../numerics/rows.ts";
import { linear, matrix, padAxis } from "../tensors/ops.ts";

/** How many frequency bands, and stretches of time, are described. Neither grows with the length. */
const BANDS = 12;
const STRETCHES = 12;
/** Added before a logarithm or a division, so that a constant series gives finite features. */
const FLOORS = { peak: 1e-20, band: 1e-12, steps: 1e-10 };

/**
 * The discrete Fourier transform of [length, N], padded to at least twice its length, up to half the sampling rate.
 * It takes two passes of small matrices (Cooley and Tukey 1965), since one large one would be megabytes of a bundle.
 */
export function fourier(x: tf.Tensor): { re: tf.Tensor; im: tf.Tensor } {
  const [length, n] = x.shape;
  const side = 2 * Math.ceil(Math.sqrt(length / 2));
  const half = side / 2;
  const rootsOfUnity = (rows: number, columns: number, period: number): tf.Tensor[] =>
    [Math.cos, Math.sin].map((wave) => matrix(rows, columns, (i, j) => wave((-2 * Math.PI * i * j) / period)));
  const padded = padAxis(x, 0, 0, half * side - length);
  const [a, b] = rootsOfUnity(side, half, side).map((first) => linear(first, padded.reshape([half, side, n])));
  const [cos, sin] = rootsOfUnity(side, side, side * side).map((twiddle) => twiddle.expandDims(2));
  const [re, im] = [a.mul(cos).sub(b.mul(sin)), a.mul(sin).add(b.mul(cos))].map((part) => part.transpose([1, 0, 2]));
  const [c, s] = rootsOfUnity(half, side, side);
  const flatten = (part: tf.Tensor): tf.Tensor => part.reshape([half * side, n]);
  return { re: flatten(linear(c, re).sub(linear(s, im))), im: flatten(linear(s, re).add(linear(c, im))) };
}

/** The log power in bands of equal ratio, and the highest peak's frequency, height and phase. Gaps must be 0. */
export function spectrumFeatures(values: tf.Tensor, present: tf.Tensor): tf.Tensor {
  const count = present.sum(0, true).maximum(1);
  const { re, im } = fourier(values.sub(values.sum(0, true).div(count)).mul(present).div(count.sqrt()));
  const bins = re.shape[0];
  const power = re.square().add(im.square());
  const edges = range(BANDS + 1).map(
    (band) => 1 + band + Math.round((bins - 1 - BANDS) ** (band / BANDS)) - Number(band === 0),
  );
  const isInBand = (band: number, k: number): boolean => k >= edges[band] && k < edges[band + 1];
  const averaging = matrix(BANDS, bins, (band, k) => Number(isInBand(band, k)) / (edges[band + 1] - edges[band]));
  const bands = linear(averaging, power);
  const peak = power.max(0, true).add(FLOORS.peak);
  // The peak is a weighted mean of the bins above half its power, so it can lie between two bins.
  const near = power.div(peak).sub(0.5).relu().square();
  const shares = near.div(near.sum(0, true).add(FLOORS.peak));
  const frequencies = matrix(1, bins, (_, k) => k / bins);
  const frequency = linear(frequencies, shares);
  const phase = [re, im].map((part) => part.mul(shares).sum(0, true).div(peak.sqrt()));
  return tf.concat([bands.add(FLOORS.band).log(), peak.log(), frequency, frequency.add(1 / bins).log(), ...phase]);
}

/** Cuts the greatest length into equal stretches, and gives each one's mean and the log of its steps' mean square. */
export function courseFeatures(values: tf.Tensor, present: tf.Tensor): tf.Tensor {
  const [length] = values.shape;
  const within = matrix(STRETCHES, length, (stretch, t) => Math.floor((t * STRETCHES) / length) === stretch);
  const [later, earlier] = [1, 0].map((start) => (x: tf.Tensor) => x.slice([start], [length - 1]));
  const isPair = later(present).mul(earlier(present));
  const steps = later(values).sub(earlier(values)).square().mul(isPair);
  const average = (weights: tf.Tensor, terms: tf.Tensor, mask: tf.Tensor): tf.Tensor =>
    linear(weights, terms).div(linear(weights, mask).maximum(1));
  const means = average(within, values, present);
  const roughness = average(within.slice([0, 1]), steps, isPair);
  return tf.concat([means, roughness.add(FLOORS.steps).log()]);
}
