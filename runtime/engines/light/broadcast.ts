/** Broadcasting, and the loops that walk two operands over one shape. */
import { demand } from "./reader.ts";
import type { Shape, Tensor } from "./tensor.ts";

export function broadcastShape(a: Shape, b: Shape): number[] {
  if (a.length < b.length) return broadcastShape(b, a);
  const shape = a.slice();
  for (let k = 0, axis = a.length - b.length; k < b.length; k++, axis++) {
    demand(a[axis] === b[k] || a[axis] === 1 || b[k] === 1, "Two shapes do not broadcast.");
    if (a[axis] === 1) shape[axis] = b[k];
  }
  return shape;
}

/** The strides of `x` as seen in a shape that it broadcasts to. */
export function broadcastStrides(x: Tensor, shape: Shape): number[] {
  const strides = shape.slice();
  for (let axis = 0, own = x.shape.length - shape.length; axis < shape.length; axis++, own++)
    strides[axis] = own < 0 || x.shape[own] === 1 ? 0 : x.strides[own];
  return strides;
}

/** One loop: its count, and the stride of each of two operands. */
export type Loop = [count: number, a: number, b: number];

/** The fewest loops that cover a shape, innermost first, and two at least. */
export function mergeLoops(shape: Shape, a: Shape, b: Shape): Loop[] {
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

/** Takes the two operands' offsets, and the number of the iteration. */
export type Visit = (a: number, b: number, index: number) => void;

/** Runs the loops from `first` outwards. */
export function runLoops(loops: readonly Loop[], first: number, visit: Visit): void {
  let iterations = 1;
  for (let k = first; k < loops.length; k++) iterations *= loops[k][0];
  for (let index = 0; index < iterations; index++) {
    let a = 0;
    let b = 0;
    for (let k = first, rest = index; k < loops.length; rest = Math.floor(rest / loops[k++][0])) {
      a += (rest % loops[k][0]) * loops[k][1];
      b += (rest % loops[k][0]) * loops[k][2];
    }
    visit(a, b, index);
  }
}
