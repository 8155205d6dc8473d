/**
 * Values that follow from those before them, as an ARMA–GARCH model whose coefficients are functions of θ:
 *
 *     centreₜ = mₜ(θ) + a(θ) · (the latest values, and a small network of them) + b(θ) Σₖ λ(θ)ᵏ eₜ₋₁₋ₖ
 *     spreadₜ² = exp(2 sₜ(θ) + 2 c(θ) · (that network)) + d(θ) Σₖ μ(θ)ᵏ e²ₜ₋₁₋ₖ
 *
 * where e is the residual. Given values add a regression to the centre, and the network sees them too.
 * What is done for each value does not depend on θ, so further points cost little.
 */
import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { dense } from "../../tensors/layers.ts";
import { lagged, silu } from "../../tensors/ops.ts";
import type { Weights } from "../../tensors/weights.ts";
import { createSpreadLayer } from "./independent.ts";
import { isEarlier, type LinearStage, regressorCount } from "./linear-stage.ts";
import {
  byColumn,
  type FeatureSizes,
  floored,
  masked,
  maskGaps,
  type Output,
  outputLayer,
  perValue,
} from "./prediction.ts";
import { splitGiven } from "./recordwise.ts";
import type { Segment } from "./segments.ts";

/** The order of the autoregression. */
export const LAGS = 3;
/** Units of the network that sees the latest values. */
const BASIS = 12;
/** Each doubles how far back the decaying sums go, to 32 records. */
const DOUBLINGS = 5;
/** Keeps a rate's powers out of the subnormal range, where arithmetic is very slow. */
const LEAST_POWER = 1e-8;

/** Σₖ rateᵏ · xₜ₋₁₋ₖ along the last axis. */
function decayingSum(x: tf.Tensor, rate: tf.Tensor): tf.Tensor {
  let [sum, power] = [lagged(x, 1), rate];
  for (let k = 0; k < DOUBLINGS && 2 ** k < (x.shape.at(-1) as number); k++) {
    sum = sum.add(lagged(sum, 2 ** k).mul(power));
    power = power.square().add(LEAST_POWER);
  }
  return sum;
}

export function serial(weights: Weights, sizes: FeatureSizes, segment: Segment, stage: LinearStage): Output {
  const { columns, length, time } = segment;
  const size = columns * length;
  const regressors = regressorCount(segment, LAGS);
  const scales = stage.scales.map((scale, j) => Math.max(scale, segment.floors[j]));
  const known = segment.given?.count ?? 0;
  const inputs = 2 * columns + (time === undefined ? 0 : 2) + 2 * known;
  const first = dense(weights, inputs, BASIS, { gain: 2, bias: (i) => (4 * i) / BASIS - 2 });
  const levelLayer = outputLayer(weights, sizes.narrow, size);
  const slopesLayer = outputLayer(weights, sizes.wide, columns * regressors);
  const curvesLayer = outputLayer(weights, sizes.narrow, 2 * columns * BASIS);
  const spreadLayer = createSpreadLayer(weights, sizes, size);
  // Per column: b, λ, √d and μ, before their bounds.
  const memoryLayer = outputLayer(weights, sizes.narrow, 4 * columns, { bias: (i) => (i % 4 === 2 ? 0.2 : 0) });
  const givenLayer = known > 0 ? outputLayer(weights, sizes.wide, columns * 2 * known) : undefined;
  const slopeScales = range(columns).flatMap((j) =>
    range(regressors).map((k) => scales[j] * Number(isEarlier(segment, j, k))),
  );

  return (values) => {
    const n = values.shape[0];
    const [own, features] = known > 0 ? splitGiven(segment, values) : [values];
    const observed = maskGaps(segment, own.reshape([n, size]));
    // A record's own given values, and those of the one before.
    const given = features ? [features, lagged(features, 1)].map((each) => each.transpose([1, 0, 2])) : [];
    const records = observed.value.reshape([n, columns, length]);
    const past = range(LAGS).map((k) => lagged(records, k + 1));
    const earlier = tf.concat([records.slice([0, 0], [-1, 1]).onesLike(), records, ...past], 1);
    const stamps = time === undefined ? undefined : records.slice([0, time], [-1, 1]);
    const timing = stamps ? [stamps, stamps.sub(lagged(stamps, 1)).mul(length / 4)] : [];
    const latest = tf.concat([past[0], past[1], ...timing, ...given], 1).clipByValue(-10, 10);
    const basis = silu(first(latest.transpose([1, 0, 2]))).transpose([1, 0, 2]);
    const flat = [n, -1, size];
    const full = [n, -1, columns, length];
    const value = observed.value.reshape(full);
    const mask = { present: observed.present?.reshape(full) };
    const perColumn = (numbers: readonly number[]): tf.Tensor => tf.tensor(numbers as number[], [columns, 1]);

    return ({ linear, narrow, wide }) => {
      const regression = tf.matMul(linear, tf.tensor(stage.coefficients, [sizes.linear, columns * regressors]));
      const slopes = regression.add(slopesLayer(wide).mul(perValue(slopeScales)));
      const curves = tf.split(curvesLayer(narrow), 2, 1);
      const [ofCentre, ofSpread] = curves.map((each) => tf.matMul(each.reshape([n, -1, BASIS]), basis).reshape(full));
      const [b, lambda, d, mu] = tf.split(memoryLayer(narrow).reshape([n, -1, columns, 4]), 4, 3);
      const autoregression = tf.matMul(slopes.reshape([n, -1, regressors]), earlier).reshape(full);
      let level = levelLayer(narrow).reshape(full).add(ofCentre);
      if (givenLayer)
        level = level.add(tf.matMul(givenLayer(wide).reshape([n, -1, 2 * known]), tf.concat(given, 1)).reshape(full));
      const direct = autoregression.add(level.mul(perColumn(scales)));
      const centre = direct.add(decayingSum(masked(value.sub(direct), mask), lambda.tanh()).mul(b));
      const change = spreadLayer(narrow).reshape(full).add(ofSpread.mul(0.3));
      const logSpread = change.add(perColumn(scales.map(Math.log))).reshape(flat);
      const base = floored(logSpread, byColumn(segment, segment.floors)).mul(2).exp();
      const shocks = decayingSum(masked(value.sub(centre), mask).square(), mu.sigmoid());
      const variance = base.add(shocks.mul(d.square()).reshape(flat));
      return { ...observed, centre: centre.reshape(flat), logSpread: variance.log().mul(0.5) };
    };
  };
}
