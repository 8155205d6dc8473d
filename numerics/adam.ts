/**
 * Adam (Kingma and Ba 2015), for tensors and for plain numbers: θ ← θ − rate · m̂ / √v̂, where m̂ and v̂ are
 * bias-corrected moving averages of the gradient and of its square.
 */

/** Element-wise arithmetic, as a TensorFlow.js tensor has it. */
interface Arithmetic<T> {
  add(other: T | number): T;
  mul(other: T | number): T;
  div(other: T): T;
  square(): T;
  sqrt(): T;
}

/** The decay rates of the running sums of gradients and of their squares. `floor` plays the part of ε². */
export type AdamSettings = Readonly<Record<"momentum" | "squares" | "floor", number>>;

/** Updates both sums. A step goes against `direction`, times the learning rate and `adamCorrection`. */
export function adamStep<T extends Arithmetic<T>>(
  state: Record<"momentum" | "squares", T>,
  gradient: T,
  settings: AdamSettings,
): Record<"momentum" | "squares" | "direction", T> {
  const momentum = state.momentum.mul(settings.momentum).add(gradient);
  const squares = state.squares.mul(settings.squares).add(gradient.square()).add(settings.floor);
  return { momentum, squares, direction: momentum.div(squares.sqrt()) };
}

/** Turns the sums into unbiased averages, at a step counted from 1. */
export const adamCorrection = (step: number, { momentum, squares }: AdamSettings): number =>
  ((1 - momentum) / (1 - momentum ** step)) * Math.sqrt((1 - squares ** step) / (1 - squares));

/** A plain number with a tensor's arithmetic. */
export interface Scalar extends Arithmetic<Scalar> {
  valueOf(): number;
}

export const toScalar = (value: number): Scalar => ({
  valueOf: () => value,
  add: (other) => toScalar(value + Number(other)),
  mul: (other) => toScalar(value * Number(other)),
  div: (other) => toScalar(value / Number(other)),
  square: () => toScalar(value * value),
  sqrt: () => toScalar(Math.sqrt(value)),
});
