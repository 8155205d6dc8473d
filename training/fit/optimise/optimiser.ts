/**
 * One update of all the weights, as tensor ops.
 *
 * It is AdamW's, with the gradient's norm clipped. Where asked, matrices between hidden layers take Muon's update
 * (Jordan et al. 2024), which is their momentum made nearly orthogonal.
 * State is kept in a few large tensors, because an engine pays per node.
 */

import * as tf from "@tensorflow/tfjs";
import { adamCorrection, adamStep } from "../../../numerics/adam.ts";
import type { Declaration } from "../../tensors/weights.ts";

export type Tensors = Record<string, tf.Tensor>;
export type Arrays = Record<string, Float32Array>;

export interface Optimiser {
  /** The first state. Every entry is flat. */
  readonly initial: Arrays;
  /** The entries of the state that hold the weights. */
  readonly weightKeys: readonly string[];
  /** One tensor per declaration. */
  tensorsOf(state: Tensors): tf.Tensor[];
  arraysOf(state: Arrays): Float32Array[];
  /** `scalars` holds the numbers that `scalarsAt` gives. Also returns the gradient's norm. */
  update(state: Tensors, gradients: readonly tf.Tensor[], scalars: tf.Tensor): { state: Tensors; norm: tf.Tensor };
}

/** The floor keeps idle entries out of the subnormal range, where arithmetic is very slow. */
const ADAM = { momentum: 0.9, squares: 0.99, floor: 1e-16 };
const ORTHOGONAL_MOMENTUM = 0.95;

const CLIP_NORM = 5;
export const SCALARS = 3;

/** For a step counted from 1: AdamW's rate with its bias corrections folded in, Muon's rate, and the decay factor. */
export function scalarsAt(step: number, rate: number, decay: number): number[] {
  return [rate * adamCorrection(step, ADAM), rate, 1 - rate * decay];
}

/** Newton–Schulz steps on a stack of square matrices, which bring every singular value near 1. */
function orthogonalise(stack: tf.Tensor): tf.Tensor {
  const size = stack.shape[1] as number;
  let x = stack.div(stack.square().sum([1, 2], true).add(1e-20).sqrt());
  const identity = tf.tensor(
    Float32Array.from({ length: size * size }, (_, i) => (i % (size + 1) === 0 ? 3.4445 : 0)),
    [size, size],
  );
  for (let i = 0; i < 4; i++) {
    const gram = tf.matMul(x, x, false, true);
    x = tf.matMul(tf.matMul(gram, gram).mul(2.0315).sub(gram.mul(4.775)).add(identity), x);
  }
  return x;
}

function join(parts: readonly Float32Array[]): Float32Array {
  const out = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    out.set(part, at);
    at += part.length;
  }
  return out;
}

export function createOptimiser(declarations: readonly Declaration[], orthogonal: boolean): Optimiser {
  // Group 0 takes AdamW. Any other holds the hidden matrices of that size.
  const sideOf = ({ hidden, shape }: Declaration): number => (hidden && orthogonal ? shape[shape.length - 1] : 0);
  const groups = [...new Set(declarations.map(sideOf))].map((side) => {
    const indices = [...declarations.keys()].filter((i) => sideOf(declarations[i]) === side);
    const members = indices.map((i) => declarations[i]);
    const isMasked = members.some(({ mask }) => mask);
    return {
      side,
      indices,
      sizes: members.map(({ initial }) => initial.length),
      initial: join(members.map(({ initial }) => initial)),
      mask: isMasked ? join(members.map(({ mask, initial }) => mask ?? initial.map(() => 1))) : undefined,
      keys: { weights: `weights${side}`, momentum: `momentum${side}`, squares: `squares${side}` },
    };
  });

  function scatter<T>(partsOf: (group: (typeof groups)[number]) => T[]): T[] {
    const out: T[] = [];
    for (const group of groups) for (const [i, part] of partsOf(group).entries()) out[group.indices[i]] = part;
    return out;
  }

  return {
    initial: Object.fromEntries(
      groups.flatMap(({ side, keys, initial }) => [
        [keys.weights, initial],
        [keys.momentum, new Float32Array(initial.length)],
        ...(side === 0 ? [[keys.squares, new Float32Array(initial.length)]] : []),
      ]),
    ),
    weightKeys: groups.map(({ keys }) => keys.weights),
    tensorsOf: (state) =>
      scatter(({ keys, sizes }) => tf.split(state[keys.weights], sizes)).map((flat, i) =>
        flat.reshape(declarations[i].shape),
      ),
    arraysOf: (state) =>
      scatter(({ keys, sizes }) => {
        let at = 0;
        return sizes.map((size) => {
          at += size;
          return state[keys.weights].slice(at - size, at);
        });
      }),
    update(state, gradients, scalars) {
      const [adamRate, rate, keep] = tf.split(scalars, SCALARS);
      const flats = groups.map(({ indices, mask }) => {
        const flat = tf.concat(indices.map((i) => gradients[i].reshape([-1])));
        return mask ? flat.mul(tf.tensor(mask)) : flat;
      });
      const energies = flats.map((flat) => tf.matMul(flat.reshape([1, -1]), flat.reshape([-1, 1])));
      const norm = energies
        .reduce((sum, energy) => sum.add(energy))
        .sqrt()
        .reshape([1]);
      const clip = tf.div(CLIP_NORM, norm.maximum(CLIP_NORM));
      const next: Tensors = {};
      for (const [g, { side, keys }] of groups.entries()) {
        const gradient = flats[g].mul(clip);
        let change: tf.Tensor;
        if (side === 0) {
          const adam = adamStep({ momentum: state[keys.momentum], squares: state[keys.squares] }, gradient, ADAM);
          [next[keys.momentum], next[keys.squares], change] = [
            adam.momentum,
            adam.squares,
            adam.direction.mul(adamRate),
          ];
        } else {
          next[keys.momentum] = state[keys.momentum].mul(ORTHOGONAL_MOMENTUM).add(gradient);
          // Scaled to the size of a typical AdamW update, so that one rate serves both.
          change = orthogonalise(next[keys.momentum].reshape([-1, side, side]))
            .reshape([-1])
            .mul(rate.mul(0.2 * Math.sqrt(side)));
        }

        next[keys.weights] = state[keys.weights].mul(keep).sub(change);
      }
      return { state: next, norm };
    },
  };
}
