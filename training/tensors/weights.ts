import * as tf from "@tensorflow/tfjs";
import type { Generator } from "../../numerics/generator.ts";

export interface WeightOptions {
  /** The standard deviation of the initial values. Default 0. */
  readonly spread?: number;
  /** Added to the initial values, by flat index. */
  readonly offset?: ((index: number) => number) | undefined;
  /** Entries that this rejects, by flat index, are 0 and stay 0. */
  readonly keep?: ((index: number) => boolean) | undefined;
  /** A matrix between two hidden layers, or a stack of them, whose updates are orthogonalised. */
  readonly hidden?: boolean | undefined;
}

export interface Declaration {
  readonly shape: number[];
  readonly initial: Float32Array;
  readonly mask: Float32Array | undefined;
  readonly hidden: boolean;
}

/**
 * The trainable tensors of a network. A network reads them through the functions that `declare` returns, so its one
 * definition serves training, where they are graph inputs, and export, where they are constants.
 */
export class Weights {
  readonly declarations: Declaration[] = [];
  private readonly generator: Generator;
  private current: readonly tf.Tensor[] = [];

  constructor(generator: Generator) {
    this.generator = generator;
  }

  get size(): number {
    return this.declarations.reduce((sum, { initial }) => sum + initial.length, 0);
  }

  declare(shape: number[], { spread = 0, offset, keep, hidden = false }: WeightOptions = {}): () => tf.Tensor {
    const empty = new Float32Array(tf.util.sizeFromShape(shape));
    const mask = keep && empty.map((_, i) => Number(keep(i)));
    const initial = empty.map((_, i) => (spread * this.generator.normal() + (offset?.(i) ?? 0)) * (mask?.[i] ?? 1));
    const index = this.declarations.push({ shape, initial, mask, hidden }) - 1;
    return () => this.current[index];
  }

  /** Runs `use` with one tensor for each declaration. */
  using<T>(tensors: readonly tf.Tensor[], use: () => T): T {
    this.current = tensors;
    try {
      return use();
    } finally {
      this.current = [];
    }
  }

  /** Runs `use` with the weights fixed at `values`. */
  frozen<T>(values: readonly Float32Array[], use: () => T): T {
    const tensors = this.declarations.map(({ shape }, i) => tf.tensor(values[i], shape));
    return this.using(tensors, use);
  }
}
