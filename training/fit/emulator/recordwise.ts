/**
 * Records that are independent given the parameters and their own given values g, as the points of a curve are. It is a
 * deep operator network (Lu et al. 2021) with a small nonlinear part:
 *
 *     centre = u(θ) · t(g) + v(θ) · f(W(θ) t(g)),    log spread = u′(θ) · t(g) + v′(θ) · f(W(θ) t(g))
 *
 * Half the units of f are ramps, and half are bumps, which follow a peak wherever it moves.
 * The basis t is computed once for each record and the coefficients once for each θ, so a pair of them costs little.
 */

import * as tf from "@tensorflow/tfjs";
import { createRows, getRow, type Rows, range } from "../../../numerics/rows.ts";
import { dense, staggeredBias } from "../../tensors/layers.ts";
import { bump, detach, linear, matrix, perFeature, silu } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import { fitValues, type LinearStage } from "./linear-stage.ts";
import { type FeatureSizes, floored, type Output, outputLayer } from "./prediction.ts";
import type { Segment } from "./segments.ts";

/** Learned basis functions. Their number bounds how many different shapes a curve can be made of. */
const BASIS = 32;
/** The nonlinear part's units, and how many learned basis functions they and the spread see beside g itself. */
const UNITS = 8;
const SHARED = 4;
/** A narrow peak needs large weights, which this lets a unit reach in few steps. */
const UNIT_GAIN = 3;
/**
 * Fixed bumps along each feature and in all, and their spacing in widths. A plain network learns a narrow or oscillating function of g very slowly.
 * Some lie `beyond` each end of the range, or their sum could have no slope there.
 */
const BUMPS = { each: 24, most: 96, spacing: 0.7, beyond: 2 };
/** Records that the least-squares stage is fitted on. */
const REGRESSED = 60_000;

/** A segment's values [N, (columns + features) · length], as its own [N, columns, length] and the features [F, N, length]. */
export function splitGiven({ columns, given }: Segment, values: tf.Tensor): [own: tf.Tensor, features?: tf.Tensor] {
  const all = values.reshape([values.shape[0], columns + (given?.count ?? 0), -1]);
  if (!given) return [all];
  const [own, features] = tf.split(all, [columns, given.count], 1);
  return [own, features.transpose([1, 0, 2])];
}

/** Regresses each column on the products of `terms` with a 1 and with each given value. The coefficients are [terms, columns, products]. */
export function fitRecordRegression(terms: Rows, values: Rows, { columns, length, given }: Segment): LinearStage {
  const products = 1 + (given?.names.length ?? 0);
  const [inputs, targets] = [terms.width * products, columns].map((width) => createRows(REGRESSED, width));
  const stride = Math.ceil((terms.count * length) / (4 * REGRESSED));
  let count = 0;
  for (let i = 0; i < terms.count; i++) {
    const [own, row] = [getRow(terms, i), getRow(values, i)];
    for (let r = i % stride; r < length && count < REGRESSED; r += stride) {
      const record = range(columns + products - 1).map((j) => row[j * length + r]);
      if (record.slice(0, columns).every(Number.isNaN)) continue;
      const factors = [1, ...record.slice(columns)];
      getRow(inputs, count).set([...own].flatMap((term) => factors.map((factor) => term * factor)));
      getRow(targets, count++).set(record.slice(0, columns));
    }
  }
  const { coefficients, scales } = fitValues({ ...inputs, count }, { ...targets, count });
  const reordered = range(terms.width * columns * products).map((k) => {
    const [term, column, product] = [
      Math.floor(k / (columns * products)),
      Math.floor(k / products) % columns,
      k % products,
    ];
    return coefficients[(term * products + product) * columns + column];
  });
  return { coefficients: Float32Array.from(reordered), scales };
}

/** Features [F, N, length] to the learned basis functions, [BASIS, N, length]. */
function createBasis(weights: Weights, ranges: readonly (readonly [number, number])[]): (g: tf.Tensor) => tf.Tensor {
  const each = Math.min(BUMPS.each, Math.floor(BUMPS.most / ranges.length));
  const within = each - 1 - 2 * BUMPS.beyond;
  const bumps = ranges.flatMap(([low, high], feature) =>
    range(high > low && within > 0 ? each : 0).map((k) => ({
      feature,
      rate: (BUMPS.spacing * within) / (high - low),
      low,
      k: k - BUMPS.beyond,
    })),
  );
  const entry = dense(weights, ranges.length, BASIS, { gain: 1, bias: (i) => 1.5 * staggeredBias(i) });
  const [inner, gate] = [1, 0.5].map((gain, k) => dense(weights, BASIS, BASIS, { gain, hidden: true, bias: () => k }));
  const local = bumps.length > 1 ? dense(weights, bumps.length, BASIS, { gain: 0.3 }) : undefined;
  return (g) => {
    const h = silu(entry(g));
    const smooth = silu(inner(h)).mul(gate(h)).add(h).mul(0.5);
    if (!local) return smooth;
    const rates = matrix(bumps.length, ranges.length, (i, j) => (bumps[i].feature === j ? bumps[i].rate : 0));
    const offsets = perFeature(bumps.map(({ rate, low, k }) => rate * low + BUMPS.spacing * k)).expandDims(2);
    return smooth.add(local(bump(linear(rates, g).sub(offsets))));
  };
}

export function recordwise(weights: Weights, sizes: FeatureSizes, segment: Segment, stage: LinearStage): Output {
  const { columns, given, floors, logUnits } = segment;
  const products = 1 + (given?.names.length ?? 0);
  const learn = given && createBasis(weights, given.ranges);
  const few = given ? 1 + given.count + SHARED : 1;
  const many = given ? 1 + given.count + BASIS : 1;
  const scales = stage.scales.map((scale, j) => Math.max(scale, floors[j]));
  const centreLayer = outputLayer(weights, sizes.wide, columns * many);
  const spreadLayer = outputLayer(weights, sizes.narrow, columns * few);
  const unitsLayer = outputLayer(weights, sizes.wide, UNITS * few, { gain: 0.5, bias: (i) => 0.5 * staggeredBias(i) });
  const mixLayer = outputLayer(weights, sizes.wide, 2 * columns * UNITS);
  // On a logarithmic scale, the spread of additive noise falls as the centre rises.
  const slope = logUnits.some(Boolean) ? weights.declare([columns, 1]) : undefined;

  return (values) => {
    const [own, features] = splitGiven(segment, values);
    const [n, , length] = own.shape;
    const isValue = own.equal(own);
    const value = tf.where(isValue, own, 0);
    const ones = value.slice([0, 0], [-1, 1]).onesLike();
    const basis =
      features && learn ? tf.concat([ones, tf.concat([features, learn(features)]).transpose([1, 0, 2])], 1) : ones;
    const [regressors, short] = [products, few].map((size) => basis.slice([0, 0], [-1, size]));
    const flatten = (x: tf.Tensor): tf.Tensor => x.reshape([n, -1, columns * length]);
    const full = [n, -1, columns, length];
    const expand = (coefficients: tf.Tensor, functions: tf.Tensor): tf.Tensor =>
      tf.matMul(coefficients.reshape([n, -1, functions.shape[1] as number]), functions);
    const observed = { value: flatten(value), present: flatten(tf.cast(isValue, "float32")) };

    return ({ linear: terms, narrow, wide }) => {
      const slopes = tf.matMul(terms, tf.tensor(stage.coefficients, [sizes.linear, columns * products]));
      const ridges = expand(unitsLayer(wide).mul(UNIT_GAIN), short).reshape([-1, UNITS, length]);
      const [ramps, peaks] = tf.split(ridges, 2, 1);
      const units = tf.concat([silu(ramps), bump(peaks)], 1);
      const mixed = tf.matMul(mixLayer(wide).reshape([-1, 2 * columns, UNITS]), units).mul(0.5);
      const [ofCentre, ofSpread] = tf.split(mixed, 2, 1).map((part) => part.reshape(full));
      const change = expand(centreLayer(wide), basis).reshape(full).add(ofCentre);
      const centre = expand(slopes, regressors)
        .reshape(full)
        .add(change.mul(perFeature(scales)));
      let logSpread = expand(spreadLayer(narrow), short)
        .reshape(full)
        .add(ofSpread)
        .add(perFeature(scales.map(Math.log)));
      if (slope) logSpread = logSpread.add(detach(centre).mul(slope().mul(perFeature(logUnits))));
      const each = floors.flatMap((floor) => Array<number>(length).fill(floor));
      return { ...observed, centre: flatten(centre), logSpread: floored(flatten(logSpread), each) };
    };
  };
}
