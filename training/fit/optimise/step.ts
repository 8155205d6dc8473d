/** The training step and the validation pass, as functions of tensors. Tracing them gives the graphs that run. */
import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import type { Weights } from "../../tensors/weights.ts";
import { multilevelGradient } from "./multilevel.ts";
import type { Optimiser, Tensors } from "./optimiser.ts";

/** What to minimise. `loss` takes one tensor [columns, rows] per table, and gives a loss per row. */
export interface Objective {
  readonly weights: Weights;
  /** Standard normal values per row, which `loss` gets as one more table. */
  readonly noise?: number | undefined;
  loss(...tables: tf.Tensor[]): tf.Tensor;
  /** What validation looks at. Default: the loss. */
  readonly score?: Objective["loss"] | undefined;
}

export const averageKey = (key: string): string => `average_${key}`;

export interface StepInputs {
  readonly state: Tensors;
  /** One per table, [steps, rows, columns]. */
  readonly batches: readonly tf.Tensor[];
  /** How many paired sets follow the first tables among `batches`, each as its finer tables and then its coarser. */
  readonly pairs?: number;
  /** [steps, SCALARS]. */
  readonly scalars: tf.Tensor;
  /** The new weights' share in the running average. */
  readonly blend: tf.Tensor;
}

/** Several optimiser steps and then one update of the average. `health` is finite if all of them were. */
export function trainingSteps(
  { weights, loss }: Objective,
  optimiser: Optimiser,
  { state: first, batches, pairs = 0, scalars, blend }: StepInputs,
): { state: Tensors; health: tf.Tensor } {
  const tables = batches.map((batch) => tf.unstack(batch.transpose([0, 2, 1])));
  const arity = tables.length / (1 + 2 * pairs);
  let state = first;
  let health: tf.Tensor = tf.zeros([1]);
  for (const [step, numbers] of tf.unstack(scalars).entries()) {
    const current = optimiser.unpackTensors(state);
    const computeGradient = (set: number): tf.Tensor[] => {
      const own = tables.slice(set * arity, (set + 1) * arity).map((table) => table[step]);
      return tf.grads((...tensors: tf.Tensor[]) => weights.using(tensors, () => loss(...own).mean()))(current);
    };
    const base = computeGradient(0);
    const paired = range(pairs).map((k) => [computeGradient(2 * k + 1), computeGradient(2 * k + 2)] as const);
    const updated = optimiser.update(state, pairs === 0 ? base : multilevelGradient(base, paired), numbers);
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
export function rowLosses(objective: Objective, optimiser: Optimiser, state: Tensors, tables: tf.Tensor[]): tf.Tensor {
  const { weights, loss, score = loss } = objective;
  const columns = tables.map((table) => table.transpose());
  return weights.using(optimiser.unpackTensors(state), () => score(...columns).reshape([-1]));
}
