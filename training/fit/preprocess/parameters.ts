/**
 * Parameters of every kind, to and from what an estimator models: the continuous residuals, and then the choices.
 *
 * A category, or an integer with few values, is a choice, and is modelled by its index. Any other integer is
 * dequantised, modelled as continuous, and rounded when it is drawn.
 */

import * as tf from "@tensorflow/tfjs";
import { createRows, type Rows, range } from "../../../numerics/rows.ts";
import { listBlocks } from "../../../problem/priors/blocks.ts";
import type { Support } from "../../../problem/priors/prior.ts";
import { findSupportKind } from "../../../runtime/answer/supports/registry.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { logSumExp, matrix } from "../../tensors/ops.ts";
import { mapAngles, RADIANS_PER_UNIT } from "./angles.ts";
import { drawStripNoise } from "./censoring.ts";
import { removeConstraints } from "./constraints.ts";
import {
  type ContinuousState,
  createContinuousMap,
  fitContinuousState,
  listAngles,
  type Residual,
} from "./continuous.ts";
import type { FixedBounds } from "./moving-bounds.ts";

export interface ParameterMap {
  /** Absent where every parameter is a choice. */
  readonly state: ContinuousState | undefined;
  /** How many are modelled as continuous. A simplex has one fewer than its shares. */
  readonly continuous: number;
  /** Those of them that are angles, and that the estimator must centre itself. */
  readonly angles: number[];
  /** How many values each choice has. */
  readonly choices: readonly number[];
  /** Scaled summary statistics to the linear stage's guess, [continuous, N], or one row of zeros. */
  guess(statistics: tf.Tensor): tf.Tensor;
  /** The training targets. `computeGuess` takes the matching columns of `other`. */
  targets(theta: Rows, other: Rows, computeGuess: (other: tf.Tensor) => tf.Tensor): Promise<Rows>;
  /** Turns an estimator's log density into one over θ [D, N, S] in the user's units, with masses for the integers. */
  logProb(theta: tf.Tensor, guess: tf.Tensor, modelled: (value: tf.Tensor) => tf.Tensor): tf.Tensor;
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
  /** The same map, with another residual in place of the linear stage's. */
  withResidual(residual: Residual): ParameterMap;
  /** Absent where there are choices. */
  readonly standard: Standard | undefined;
}

/** θ [D, N, S] to and from an unbounded, standard scale, [continuous, N, S], with no rounding. */
export interface Standard extends Record<"forward" | "inverse", (values: tf.Tensor) => tf.Tensor> {
  /** The rows that are angles. */
  readonly angles: number[];
  /** For a network's inputs, which must have no seam: standard points, with each angle's cosine in its place. */
  withCosines(points: tf.Tensor): tf.Tensor;
  /** And θ on its own scale, with a row for each standard one, and each angle's sine in its place. */
  withSines(theta: tf.Tensor): tf.Tensor;
}

type Transformed = ReturnType<Residual["forward"]>;
const UNCHANGED: Residual = { forward: (value) => ({ value, logDet: 0 }), inverse: (value) => value };

/** Points per unit cell, for turning a dequantised integer's density into a mass. A prime, so any stride visits all. */
const CELL_POINTS = 11;

const perRow = (values: readonly number[]): tf.Tensor => tf.tensor(values as number[], [values.length, 1, 1]);
const gatherRows = (x: tf.Tensor, indices: number[]): tf.Tensor =>
  indices.length === x.shape[0] && indices.every((index, i) => index === i) ? x : tf.gather(x, indices);

interface Sorted extends Record<"choices" | "others", number[]> {
  readonly bounds: FixedBounds;
  /** The intervals of the `others`, which are the parameters that are not choices. */
  readonly cells: Support[];
  readonly isDequantised: boolean[];
}

/** Sorts the parameters by how their kind of support is modelled. */
function sortParameters(declared: readonly Support[]): Sorted {
  const bounds = removeConstraints(declared);
  const bijections = bounds.supports.map((support) => findSupportKind(support).bijection(support));
  const [choices, others] = [true, false].map((wanted) =>
    [...bijections.keys()].filter((j) => (bijections[j].mode === "index") === wanted),
  );
  const isDequantised = bijections.map(({ mode }) => mode === "dequantised");
  return { bounds, choices, others, cells: others.map((j) => bijections[j]), isDequantised };
}

/** Uniform noise over its unit cell for each dequantised parameter, and 0 for the others. */
function drawDequantisation({ count }: Rows, isDequantised: readonly boolean[]): Rows {
  const width = isDequantised.length;
  const generator = openStream(0, "dequantisation");
  const noise = createRows(count, width);
  for (let i = 0; i < noise.data.length; i++) if (isDequantised[i % width]) noise.data[i] = generator.uniform() - 0.5;
  return noise;
}

export async function fitParameterMap(
  engine: Engine,
  declared: readonly Support[],
  theta: Rows,
  statistics: Rows,
  typical?: number,
): Promise<ParameterMap> {
  const { bounds, others, cells, isDequantised } = sortParameters(declared);
  if (others.length === 0) return createParameterMap(engine, declared, undefined);
  const continuous = await mapRows(engine, [theta, drawDequantisation(theta, isDequantised)], (values, shift) =>
    gatherRows(bounds.forward(values).value.add(shift), others),
  );
  return createParameterMap(engine, declared, await fitContinuousState(engine, cells, continuous, statistics, typical));
}

export function createParameterMap(
  engine: Engine,
  declared: readonly Support[],
  state: ContinuousState | undefined,
): ParameterMap {
  const { bounds, choices, others, cells, isDequantised } = sortParameters(declared);
  const { supports } = bounds;
  const d = supports.length;
  const integers = range(d).filter((j) => supports[j].integer);
  const firsts = (): tf.Tensor => perRow(choices.map((j) => supports[j].low));
  const inner = state && createContinuousMap(cells, state);

  const angles = listAngles(cells);

  /** Takes values that are free of all constraints but their fixed bounds. */
  function forward(
    values: tf.Tensor,
    guess: tf.Tensor,
    own?: Residual,
    shift?: tf.Tensor,
    noise?: tf.Tensor,
  ): Transformed {
    const residual = inner?.forward(gatherRows(shift ? values.add(shift) : values, others), guess, own, noise);
    const indices = choices.length > 0 ? [gatherRows(values, choices).sub(firsts())] : [];
    const value = tf.concat([...(residual ? [residual.value] : []), ...indices]);
    return { value, logDet: residual?.logDet ?? 0 };
  }

  /** Each integer on its nearest allowed value, and all else untouched. */
  function roundIntegers(values: tf.Tensor): tf.Tensor {
    const limit = (side: "low" | "high"): tf.Tensor => perRow(supports.map((support) => support[side]));
    // Negated twice, the second time by subtraction, which turns −0 into 0.
    const whole = tf.sub(0, values.round().maximum(limit("low")).minimum(limit("high")).neg());
    return tf.where(perRow(range(d).map((j) => Number(integers.includes(j)))).greater(0), whole, values);
  }

  const standard: Standard | undefined =
    inner && choices.length === 0
      ? {
          angles,
          withCosines: (points) => mapAngles(points, angles, (own) => own.mul(RADIANS_PER_UNIT).cos().mul(Math.SQRT2)),
          withSines(theta) {
            const rows = listBlocks(declared).flatMap(({ start, freedom }) => range(freedom).map((k) => start + k));
            const toSines = (): tf.Tensor => tf.gather(bounds.forward(theta).value, angles).mul(RADIANS_PER_UNIT).sin();
            return mapAngles(gatherRows(theta, rows), angles, toSines);
          },
          forward: (values) => forward(bounds.forward(values).value, values, UNCHANGED).value,
          inverse: (values) => bounds.inverse(inner.inverse(values, values, UNCHANGED)),
        }
      : undefined;
  const withResidual = (own?: Residual): ParameterMap => ({
    withResidual,
    state,
    standard,
    continuous: others.length,
    angles: own ? [] : angles,
    choices: choices.map((j) => supports[j].high - supports[j].low + 1),
    guess: (values) => inner?.guess(values) ?? values.slice([0], [1]).zerosLike(),
    targets(rows, other, computeGuess) {
      const stripNoise = state?.strips ? [drawStripNoise(rows.count, others.length)] : [];
      const tables = [rows, drawDequantisation(rows, isDequantised), other, ...stripNoise];
      return mapRows(engine, tables, (values, shift, given, noise) =>
        forward(
          bounds.forward(values.expandDims(2)).value,
          computeGuess(given),
          own,
          shift.expandDims(2),
          noise,
        ).value.squeeze([2]),
      );
    },
    logProb(theta, guess, modelled) {
      const { value: values, logDet: ofConstraints } = bounds.forward(theta);
      const densityAt = (points: tf.Tensor, shift?: tf.Tensor): tf.Tensor => {
        const { value, logDet } = forward(points, guess, own, shift);
        return modelled(value).add(logDet);
      };
      if (integers.length === 0) return densityAt(values).add(ofConstraints);
      const isAllowed = tf.cast(roundIntegers(values).equal(values), "float32").min(0).greater(0);
      if (!isDequantised.includes(true)) return tf.where(isAllowed, densityAt(values).add(ofConstraints), -Infinity);
      const [, n, points] = values.shape;
      const spread = (x: tf.Tensor): tf.Tensor => tf.broadcastTo(x, [d, n, points, CELL_POINTS]).reshape([d, n, -1]);
      const offsets = matrix(d, CELL_POINTS, (j, k) =>
        isDequantised[j] ? (((k * (1 + (j % (CELL_POINTS - 1)))) % CELL_POINTS) + 0.5) / CELL_POINTS - 0.5 : 0,
      );
      const within = densityAt(spread(values.expandDims(3)), spread(offsets.reshape([d, 1, 1, CELL_POINTS])));
      const logSum = logSumExp(within.reshape([n, points, CELL_POINTS]), 2);
      return tf.where(isAllowed, logSum.sub(Math.log(CELL_POINTS)).add(ofConstraints), -Infinity);
    },
    inverse(value, guess) {
      const drawn = [
        ...(inner ? [inner.inverse(value.slice([0], [others.length]), guess, own)] : []),
        ...(choices.length > 0 ? [value.slice([others.length], [choices.length]).add(firsts())] : []),
      ];
      const positions = range(d).map((j) => [...others, ...choices].indexOf(j));
      const declaredOrder = gatherRows(tf.concat(drawn), positions);
      return bounds.inverse(integers.length > 0 ? roundIntegers(declaredOrder) : declaredOrder);
    },
  });
  return withResidual();
}
