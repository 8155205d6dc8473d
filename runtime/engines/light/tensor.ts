/** A tensor is a view of memory, so a transpose, a slice or a broadcast costs nothing until its values are needed. */
import { demand } from "./reader.ts";

/** A stretch of the workspace, which is reused once nothing will read it again. */
export interface Storage {
  readonly start: number;
  readonly bytes: number;
  readers: number;
}

/** Every value is held as a float32, whatever its ONNX type. Addresses and strides are in bytes. */
export interface Tensor {
  readonly address: number;
  readonly shape: readonly number[];
  readonly strides: readonly number[];
  /** Absent for a constant. */
  readonly storage: Storage | undefined;
  /** The values of a shape or an index, where they are known while planning. */
  readonly known: readonly number[] | undefined;
}

export function sizeOf(shape: readonly number[], from = 0, to = shape.length): number {
  let size = 1;
  for (let axis = from; axis < to; axis++) size *= shape[axis];
  return size;
}

export function denseStrides(shape: readonly number[]): number[] {
  const strides = shape.slice();
  for (let axis = shape.length - 1, stride = 4; axis >= 0; stride *= shape[axis--]) strides[axis] = stride;
  return strides;
}

export function isDense({ shape, strides }: Tensor): boolean {
  for (let axis = shape.length - 1, stride = 4; axis >= 0; stride *= shape[axis--])
    if (shape[axis] !== 1 && strides[axis] !== stride) return false;
  return true;
}

export function view(
  x: Tensor,
  shape: readonly number[],
  strides: readonly number[] = denseStrides(shape),
  offset = 0,
): Tensor {
  return { address: x.address + offset, shape, strides, storage: x.storage, known: undefined };
}

/** `size` entries along an axis, from `start`. */
export function part(x: Tensor, axis: number, start: number, size: number): Tensor {
  demand(start >= 0 && size >= 0 && start + size <= x.shape[axis], "A part lies outside its tensor.");
  return view(x, x.shape.with(axis, size), x.strides, start * x.strides[axis]);
}

export function broadcastShape(a: readonly number[], b: readonly number[]): number[] {
  if (a.length < b.length) return broadcastShape(b, a);
  const shape = a.slice();
  for (let k = 0, axis = a.length - b.length; k < b.length; k++, axis++) {
    demand(a[axis] === b[k] || a[axis] === 1 || b[k] === 1, "Two shapes do not broadcast.");
    if (a[axis] === 1) shape[axis] = b[k];
  }
  return shape;
}

/** The strides of `x` as seen in a shape that it broadcasts to. */
export function stridesIn(x: Tensor, shape: readonly number[]): number[] {
  const strides = shape.slice();
  for (let axis = 0, own = x.shape.length - shape.length; axis < shape.length; axis++, own++)
    strides[axis] = own < 0 || x.shape[own] === 1 ? 0 : x.strides[own];
  return strides;
}

export function axisIn(x: Tensor, axis: number): number {
  const rank = x.shape.length;
  demand(axis >= -rank && axis < rank, "An axis is out of range.");
  return (axis + rank) % rank;
}

/** One loop: its count, and the stride of each of two operands. */
export type Loop = [count: number, a: number, b: number];

/** The fewest loops that cover a shape, innermost first, and two at least. */
export function loopsOver(shape: readonly number[], a: readonly number[], b: readonly number[]): Loop[] {
  const loops: Loop[] = [];
  let last: Loop | undefined;
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    if (shape[axis] === 1) continue;
    if (last && a[axis] === last[0] * last[1] && b[axis] === last[0] * last[2]) last[0] *= shape[axis];
    else {
      last = [shape[axis], a[axis], b[axis]];
      loops.push(last);
    }
  }
  if (!last) loops.push([1, 4, 4]);
  if (loops.length === 1) loops.push([1, 0, 0]);
  return loops;
}

/** Calls `visit` with the two operands' offsets and a running index, for each turn of the loops from `first` on. */
export function eachTurn(
  loops: readonly Loop[],
  first: number,
  visit: (a: number, b: number, index: number) => void,
): void {
  let turns = 1;
  for (let k = first; k < loops.length; k++) turns *= loops[k][0];
  for (let index = 0; index < turns; index++) {
    let a = 0;
    let b = 0;
    for (let k = first, rest = index; k < loops.length; rest = Math.floor(rest / loops[k++][0])) {
      a += (rest % loops[k][0]) * loops[k][1];
      b += (rest % loops[k][0]) * loops[k][2];
    }
    visit(a, b, index);
  }
}
