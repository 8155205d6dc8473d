import * as tf from "@tensorflow/tfjs";
import type { Weights } from "./weights.ts";

/** Maps the first axis of its input, and keeps the others. */
export type Layer = (x: tf.Tensor) => tf.Tensor;

export interface DenseOptions {
  /** Scales the initial weights; 0 starts the layer at its bias. Default 1. */
  readonly gain?: number;
  readonly bias?: (output: number) => number;
  readonly connects?: (output: number, input: number) => boolean;
  readonly hidden?: boolean;
}

export function dense(weights: Weights, inputs: number, outputs: number, options: DenseOptions = {}): Layer {
  const { gain = 1, bias: offset, connects, hidden } = options;
  const keep = connects && ((i: number): boolean => connects(Math.floor(i / inputs), i % inputs));
  const kernel = weights.declare([outputs, inputs], { spread: gain / Math.sqrt(inputs), keep, hidden });
  const bias = weights.declare([outputs, 1], { offset });
  return (x) => {
    const product = tf.matMul(kernel(), x.reshape([inputs, -1]));
    return product.add(bias()).reshape([outputs, ...x.shape.slice(1)]);
  };
}

/** About the golden angle, in radians, whose multiples never bunch up. */
const GOLDEN_ANGLE = 2.4;

/** Initial biases spread over −1 to 1, so that the units of a layer bend at different inputs. */
export const staggeredBias = (unit: number): number => Math.sin(GOLDEN_ANGLE * unit);
