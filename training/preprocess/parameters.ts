/**
 * Parameters of every kind, to and from what an estimator models: the continuous residuals, and then the choices.
 *
 * A category, or an integer with few values, is a choice, and is modelled by its index. Any other integer is blurred
 * over its unit cell, modelled as continuous, and rounded when it is drawn.
 */
import * as tf from "@tensorflow/tfjs";
import type { Engine } from "../../runtime/engine.ts";
import { logSumExp, matrix } from "../network/ops.ts";
import type { Support } from "../problem/priors.ts";
import { createRows, type Rows, range } from "../rows.ts";
import { streamOf } from "../streams.ts";
import { mapRows } from "../trace/map-rows.ts";
import { fitContinuousMap, type Residual } from "./continuous.ts";
import { pinBounds } from "./moving-bounds.ts";

export interface ParameterMap {
  /** How many are modelled as continuous. */
  readonly continuous: number;
  /** How many values each choice has. */
  readonly choices: readonly number[];
  /** What is shown of the observations to the first stage's guess, [continuous, N], or one row of zeros. */
  guess(shown: tf.Tensor): tf.Tensor;
  /** The training targets. `guessOf` takes the matching columns of `other`. */
  targets(theta: Rows, other: Rows, guessOf: (other: tf.Tensor) => tf.Tensor): Promise<Rows>;
  /** Turns an estimator's log density into one over θ [D, N, S] in the user's units, with masses for the integers. */
  logProb(theta: tf.Tensor, guess: tf.Tensor, modelled: (value: tf.Tensor) => tf.Tensor): tf.Tensor;
  inverse(value: tf.Tensor, guess: tf.Tensor): tf.Tensor;
  /** The same map, with another residual in place of the linear first stage's. */
  around(residual: Residual): ParameterMap;
  /** Absent where there are choices. */
  readonly standard: Standard | undefined;
}

/** θ [D, N, S] to and from an unbounded, standard scale, with no rounding. */
export type Standard = Record<"forward" | "inverse", (values: tf.Tensor) => tf.Tensor>;

const UNCHANGED: Residual = { forward: (value) => ({ value, logDet: 0 }), inverse: (value) => value };

const MOST_VALUES_OF_A_CHOICE = 20;
/** Points per unit cell, for turning a blurred integer's density into a mass. */
const CELL_POINTS = 11;

const isChoice = ({ labels, integer, low, high }: Support): boolean =>
  labels !== undefined || (integer === true && high - low < MOST_VALUES_OF_A_CHOICE);
const perRow = (values: readonly number[]): tf.Tensor => tf.tensor(values as number[], [values.length, 1, 1]);
const rowsOf = (x: tf.Tensor, indices: number[]): tf.Tensor =>
  indices.length === x.shape[0] && indices.every((index, i) => index === i) ? x : tf.gather(x, indices);

export async function fitParameterMap(
  engine: Engine,
  declared: readonly Support[],
  theta: Rows,
  shown: Rows,
  typical?: number,
): Promise<ParameterMap> {
  const pinned = pinBounds(declared);
  const { supports } = pinned;
  const d = supports.length;
  const choices = range(d).filter((j) => isChoice(supports[j]));
  const others = range(d).filter((j) => !isChoice(supports[j]));
  const integers = range(d).filter((j) => supports[j].integer);
  const isBlurred = range(d).map((j) => integers.includes(j) && !choices.includes(j));
  const cells = others.map((j) =>
    isBlurred[j] ? { low: supports[j].low - 0.5, high: supports[j].high + 0.5 } : supports[j],
  );
  const firsts = (): tf.Tensor => perRow(choices.map((j) => supports[j].low));

  function blurFor({ count }: Rows): Rows {
    const generator = streamOf(0, "blur");
    const blur = createRows(count, d);
    if (isBlurred.includes(true))
      for (let i = 0; i < blur.data.length; i++) blur.data[i] = isBlurred[i % d] ? generator.uniform() - 0.5 : 0;
    return blur;
  }
  const continuousPart = (values: tf.Tensor, shift: tf.Tensor): tf.Tensor =>
    rowsOf(pinned.forward(values).value.add(shift), others);
  const inner =
    others.length > 0
      ? await fitContinuousMap(
          engine,
          cells,
          await mapRows(engine, [theta, blurFor(theta)], continuousPart),
          shown,
          typical,
        )
      : undefined;

  function forward(
    values: tf.Tensor,
    guess: tf.Tensor,
    own: Residual | undefined,
    shift?: tf.Tensor,
  ): { value: tf.Tensor; logDet: tf.Tensor | number } {
    const fixed = pinned.forward(values);
    const residual = inner?.forward(rowsOf(shift ? fixed.value.add(shift) : fixed.value, others), guess, own);
    const indices = choices.length > 0 ? [rowsOf(values, choices).sub(firsts())] : [];
    return {
      value: tf.concat([...(residual ? [residual.value] : []), ...indices]),
      logDet: residual?.logDet.add(fixed.logDet) ?? 0,
    };
  }

  /** Each integer on its nearest allowed value, and all else untouched. */
  function snap(values: tf.Tensor): tf.Tensor {
    const limit = (side: "low" | "high"): tf.Tensor => perRow(supports.map((support) => support[side]));
    // Negated twice, the second time by subtraction, which turns −0 into 0.
    const whole = tf.sub(0, values.round().maximum(limit("low")).minimum(limit("high")).neg());
    return tf.where(perRow(range(d).map((j) => Number(integers.includes(j)))).greater(0), whole, values);
  }

  const standard: Standard | undefined =
    inner && choices.length === 0
      ? {
          forward: (values) => forward(values, values, UNCHANGED).value,
          inverse: (values) => pinned.inverse(inner.inverse(values, values, UNCHANGED)),
        }
      : undefined;
  const around = (own?: Residual): ParameterMap => ({
    around,
    standard,
    continuous: others.length,
    choices: choices.map((j) => supports[j].high - supports[j].low + 1),
    guess: (values) => inner?.guess(values) ?? values.slice([0], [1]).zerosLike(),
    targets: (rows, other, guessOf) =>
      mapRows(engine, [rows, blurFor(rows), other], (values, shift, given) =>
        forward(values.expandDims(2), guessOf(given), own, shift.expandDims(2)).value.squeeze([2]),
      ),
    logProb(values, guess, modelled) {
      const densityAt = (points: tf.Tensor, shift?: tf.Tensor): tf.Tensor => {
        const { value, logDet } = forward(points, guess, own, shift);
        return modelled(value).add(logDet);
      };
      if (integers.length === 0) return densityAt(values);
      const isAllowed = tf.cast(snap(values).equal(values), "float32").min(0).greater(0);
      if (!isBlurred.includes(true)) return tf.where(isAllowed, densityAt(values), -Infinity);
      const [, n, points] = values.shape;
      const spread = (x: tf.Tensor): tf.Tensor => tf.broadcastTo(x, [d, n, points, CELL_POINTS]).reshape([d, n, -1]);
      const offsets = matrix(d, CELL_POINTS, (j, k) =>
        isBlurred[j] ? (((k * (1 + (j % (CELL_POINTS - 1)))) % CELL_POINTS) + 0.5) / CELL_POINTS - 0.5 : 0,
      );
      const within = densityAt(spread(values.expandDims(3)), spread(offsets.reshape([d, 1, 1, CELL_POINTS])));
      return tf.where(
        isAllowed,
        logSumExp(within.reshape([n, points, CELL_POINTS]), 2).sub(Math.log(CELL_POINTS)),
        -Infinity,
      );
    },
    inverse(value, guess) {
      const drawn = [
        ...(inner ? [inner.inverse(value.slice([0], [others.length]), guess, own)] : []),
        ...(choices.length > 0 ? [value.slice([others.length], [choices.length]).add(firsts())] : []),
      ];
      const declaredOrder = rowsOf(
        tf.concat(drawn),
        range(d).map((j) => [...others, ...choices].indexOf(j)),
      );
      return pinned.inverse(integers.length > 0 ? snap(declaredOrder) : declaredOrder);
    },
  });
  return around();
}
