/**
 * One update of all the weights, as tensor ops.
 *
 * It is AdamW's, with the gradient's norm clipped. Where asked, matrices between hidden layers take Muon's update
 * (Jordan et al. 2024), which is their momentum made nearly orthogonal.
 * State is kept in a few large tensors, because an engine pays per node.
 */

import * as tf from "@tensorflow/tfjs";
import { adamCorrection, adamStep } from "../../../numerics/adam.ts";
import { createRows, joinRows } from "../../../numerics/rows.ts";
import { matrix, sumTensors } from "../../tensors/ops.ts";
import type { Declaration } from "../../tensors/weights.ts";

export type Tensors = Record<string, tf.Tensor>;
export type Arrays = Record<string, Float32Array>;

export const mapValues = <A, B>(record: Record<string, A>, map: (value: A, key: string) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));

export interface Optimiser {
  /** The first state. Every entry is flat. */
  readonly initial: Arrays;
  /** The entries of the state that hold the weights. */
  readonly weightKeys: readonly string[];
  /** One tensor per declaration. */
  unpackTensors(state: Tensors): tf.Tensor[];
  unpackArrays(state: Arrays): Float32Array[];
  /** `scalars` holds the numbers that `computeStepScalars` gives. Also returns the gradient's norm. */
  update(state: Tensors, gradients: readonly tf.Tensor[], scalars: tf.Tensor): { state: Tensors; norm: tf.Tensor };
}

/** The floor keeps idle entries out of the subnormal range, where arithmetic is very slow. */
const ADAM = { momentum: 0.9, squares: 0.99, floor: 1e-16 };
/** `size` is a typical AdamW update's. Muon's updates are scaled to it, so that one learning rate serves both. */
const MUON = { momentum: 0.95, size: 0.2 };
/** Muon's iteration, X ← (a − b · XXᵀ + c · (XXᵀ)²) X, which brings every singular value near 1. */
const NEWTON_SCHULZ = { steps: 4, a: 3.4445, b: 4.775, c: 2.0315 };
/** A longer gradient is scaled down to this, so that one bad batch cannot move the weights far. */
const CLIP_NORM = 5;
export const SCALARS = 3;

/** For a step counted from 1: AdamW's rate with its bias corrections folded in, Muon's rate, and the decay factor. */
export function computeStepScalars(step: number, rate: number, decay: number): number[] {
  return [rate * adamCorrection(step, ADAM), rate, 1 - rate * decay];
}

/** Takes a stack of square matrices. */
function orthogonalise(stack: tf.Tensor): tf.Tensor {
  const { steps, a, b, c } = NEWTON_SCHULZ;
  const size = stack.shape[1] as number;
  let x = stack.div(stack.square().sum([1, 2], true).add(1e-20).sqrt());
  const diagonal = matrix(size, size, (i, j) => (i === j ? a : 0));
  for (let i = 0; i < steps; i++) {
    const gram = tf.matMul(x, x, false, true);
    x = tf.matMul(tf.matMul(gram, gram).mul(c).sub(gram.mul(b)).add(diagonal), x);
  }
  return x;
}

const join = (parts: readonly Float32Array[]): Float32Array =>
  joinRows(parts.map((part) => createRows(part.length, 1, part))).data;

export function createOptimiser(declarations: readonly Declaration[], orthogonal: boolean): Optimiser {
  // Group 0 takes AdamW. Any other holds the hidden matrices of that size.
  const findSide = ({ hidden, shape }: Declaration): number => (hidden && orthogonal ? shape[shape.length - 1] : 0);
  const groups = [...new Set(declarations.map(findSide))].map((side) => {
    const indices = [...declarations.keys()].filter((i) => findSide(declarations[i]) === side);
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

  function scatter<T>(split: (group: (typeof groups)[number]) => T[]): T[] {
    const out: T[] = [];
    for (const group of groups) for (const [i, part] of split(group).entries()) out[group.indices[i]] = part;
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
    unpackTensors: (state) =>
      scatter(({ keys, sizes }) => tf.split(state[keys.weights], sizes)).map((flat, i) =>
        flat.reshape(declarations[i].shape),
      ),
    unpackArrays: (state) =>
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
      const squaredNorms = flats.map((flat) => tf.matMul(flat.reshape([1, -1]), flat.reshape([-1, 1])));
      const norm = sumTensors(squaredNorms).sqrt().reshape([1]);
      const clip = tf.div(CLIP_NORM, norm.maximum(CLIP_NORM));
      const next: Tensors = {};
      for (const [g, { side, keys }] of groups.entries()) {
        const gradient = flats[g].mul(clip);
        let change: tf.Tensor;
        if (side === 0) {
          const adam = adamStep({ momentum: state[keys.momentum], squares: state[keys.squares] }, gradient, ADAM);
          [next[keys.momentum], next[keys.squares]] = [adam.momentum, adam.squares];
          change = adam.direction.mul(adamRate);
        } else {
          next[keys.momentum] = state[keys.momentum].mul(MUON.momentum).add(gradient);
          const direction = orthogonalise(next[keys.momentum].reshape([-1, side, side])).reshape([-1]);
          change = direction.mul(rate.mul(MUON.size * Math.sqrt(side)));
        }
        next[keys.weights] = state[keys.weights].mul(keep).sub(change);
      }
      return { state: next, norm };
    },
  };
}
