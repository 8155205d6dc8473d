/** The training step and the validation pass, as functions of tensors. Tracing them gives the graphs that run. */
import * as tf from "@tensorflow/tfjs";
import type { Weights } from "../network/weights.ts";
import type { Optimiser, Tensors } from "./optimiser.ts";

/** What to minimise. `loss` takes one tensor [columns, rows] per table, and gives a loss per row. */
export interface Objective {
  readonly weights: Weights;
  /** Standard normal values per row, which `loss` gets as one more table. */
  readonly noise?: number | undefined;
  loss(...tables: tf.Tensor[]): tf.Tensor;
}

export const averageKey = (key: string): string => `average_${key}`;

export interface StepInputs {
  readonly state: Tensors;
  /** One per table, [steps, rows, columns]. */
  readonly batches: readonly tf.Tensor[];
  /** [steps, SCALARS]. */
  readonly scalars: tf.Tensor;
  /** The new weights' share in the running average. */
  readonly blend: tf.Tensor;
}

/** Several optimiser steps and then one update of the average. `health` is finite if all of them were. */
export function trainingSteps(
  { weights, loss }: Objective,
  optimiser: Optimiser,
  { state: first, batches, scalars, blend }: StepInputs,
): { state: Tensors; health: tf.Tensor } {
  const tables = batches.map((batch) => tf.unstack(batch.transpose([0, 2, 1])));
  let state = first;
  let health: tf.Tensor = tf.zeros([1]);
  for (const [step, numbers] of tf.unstack(scalars).entries()) {
    const meanLoss = (...tensors: tf.Tensor[]): tf.Tensor =>
      weights.using(tensors, () => loss(...tables.map((table) => table[step])).mean());
    const updated = optimiser.update(state, tf.grads(meanLoss)(optimiser.tensorsOf(state)), numbers);
    state = updated.state;
    health = health.add(updated.norm);
  }
  for (const key of optimiser.weightKeys) {
    const average = first[averageKey(key)];
    state[averageKey(key)] = average.add(state[key].sub(average).mul(blend));
  }
  return { state, health };
}

/** The loss of each row of `tables`, which are shaped [rows, columns]. */
export function rowLosses(
  { weights, loss }: Objective,
  optimiser: Optimiser,
  state: Tensors,
  tables: tf.Tensor[],
): tf.Tensor {
  return weights.using(optimiser.tensorsOf(state), () =>
    loss(...tables.map((table) => table.transpose())).reshape([-1]),
  );
}
