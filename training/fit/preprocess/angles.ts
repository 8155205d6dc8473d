/**
 * Angles on the standard scale, where a turn is √12 long, so that a uniform angle has an sd of 1.
 *
 * No continuous map takes a circle onto a line, so it must be cut somewhere. Each observation gets a cut of its own,
 * opposite a centre that lies near its posterior. The declared ends of the circle are then a point like any other.
 */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { createBounds, fromUnbounded, toUnbounded } from "./bounds.ts";

export const TURN = Math.sqrt(12);
export const RADIANS_PER_UNIT = (2 * Math.PI) / TURN;

/** A few of float32's steps, so that a value on the cut is not infinitely far out. */
const NEAREST_TO_CUT = 1e-6;
const HALF_TURNS = createBounds([{ low: -TURN / 2, high: TURN / 2 }], [NEAREST_TO_CUT]);
/** Gives the probit a slope of 1 at the centre, so that a narrow posterior keeps its width. */
const GAIN = TURN / Math.sqrt(2 * Math.PI);

/** To within half a turn of 0. */
export const wrapStandard = (x: tf.Tensor): tf.Tensor => x.sub(x.div(TURN).round().mul(TURN));

/** `x`, with its `rows` along the first axis replaced by those of `others`. */
export function replaceRows(x: tf.Tensor, rows: number[], others: tf.Tensor): tf.Tensor {
  const order = range(x.shape[0]).map((j) => (rows.includes(j) ? x.shape[0] + rows.indexOf(j) : j));
  return tf.gather(tf.concat([x, others]), order);
}

export const mapAngles = (x: tf.Tensor, angles: number[], map: (angles: tf.Tensor) => tf.Tensor): tf.Tensor =>
  angles.length === 0 ? x : replaceRows(x, angles, map(tf.gather(x, angles)));

/** Angles [A, N, S], less their centres, onto the whole line. The log determinant is [N, S]. */
export function openCircle(offsets: tf.Tensor): { value: tf.Tensor; logDet: tf.Tensor } {
  const { value, logSlope } = toUnbounded(HALF_TURNS, wrapStandard(offsets).reshape([1, -1]));
  return {
    value: value.mul(GAIN).reshape(offsets.shape),
    logDet: logSlope.add(Math.log(GAIN)).reshape(offsets.shape).sum(0),
  };
}

export const closeCircle = (value: tf.Tensor): tf.Tensor =>
  fromUnbounded(HALF_TURNS, value.div(GAIN).reshape([1, -1])).reshape(value.shape);
