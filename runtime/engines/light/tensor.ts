/** A tensor is a view of memory, so a transpose, a slice or a broadcast costs nothing until its values are needed. */
import type { Storage } from "./allocator.ts";
import { demand } from "./reader.ts";

/** One number for each axis: a size, or a stride. */
export type Shape = readonly number[];

/** Every value is stored as a float32, whatever its ONNX type. Addresses and strides are in bytes. */
export interface Tensor {
  readonly address: number;
  readonly shape: Shape;
  readonly strides: Shape;
  /** Absent for a constant. */
  readonly storage: Storage | undefined;
  /** The values of a shape or an index, where they are known while planning. */
  readonly known: readonly number[] | undefined;
}

export function countElements(shape: Shape, from = 0, to = shape.length): number {
  let size = 1;
  for (let axis = from; axis < to; axis++) size *= shape[axis];
  return size;
}

export function denseStrides(shape: Shape): number[] {
  const strides = shape.slice();
  for (let axis = shape.length - 1, stride = 4; axis >= 0; stride *= shape[axis--]) strides[axis] = stride;
  return strides;
}

export function isDense({ shape, strides }: Tensor): boolean {
  for (let axis = shape.length - 1, stride = 4; axis >= 0; stride *= shape[axis--])
    if (shape[axis] !== 1 && strides[axis] !== stride) return false;
  return true;
}

export function view(x: Tensor, shape: Shape, strides: Shape = denseStrides(shape), offset = 0): Tensor {
  return { address: x.address + offset, shape, strides, storage: x.storage, known: undefined };
}

/** `size` entries along an axis, from `start`. */
export function sliceAxis(x: Tensor, axis: number, start: number, size: number): Tensor {
  demand(start >= 0 && size >= 0 && start + size <= x.shape[axis], "A part lies outside its tensor.");
  return view(x, x.shape.with(axis, size), x.strides, start * x.strides[axis]);
}

export function resolveAxis(x: Tensor, axis: number): number {
  const rank = x.shape.length;
  demand(axis >= -rank && axis < rank, "An axis is out of range.");
  return (axis + rank) % rank;
}
