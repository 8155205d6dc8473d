/** Turns operations on tensors into a list of kernel calls with fixed addresses. */
import { Allocator, paddedBytes } from "./allocator.ts";
import { type Machine, MOST_BYTES } from "./machine.ts";
import { demand } from "./reader.ts";
import {
  broadcastShape,
  denseStrides,
  eachTurn,
  isDense,
  type Loop,
  loopsOver,
  type Storage,
  sizeOf,
  stridesIn,
  type Tensor,
  view,
} from "./tensor.ts";

export type Step = () => void;

export class Planner {
  readonly machine: Machine;
  readonly steps: Step[] = [];
  readonly space: Allocator;
  /** What was allocated for the node in hand. */
  fresh: Storage[] = [];

  constructor(machine: Machine) {
    this.machine = machine;
    this.space = new Allocator(machine.workspace.start);
  }

  create(shape: readonly number[]): Tensor {
    const size = sizeOf(shape);
    demand(size > 0 && size < MOST_BYTES / 4 && shape.length <= 16, "A tensor is empty or too large.");
    const bytes = paddedBytes(size);
    const storage = { start: this.space.take(bytes), bytes, readers: 0 };
    this.fresh.push(storage);
    return { address: storage.start, shape, strides: denseStrides(shape), storage, known: undefined };
  }

  filled(shape: readonly number[], value: number): Tensor {
    const out = this.create(shape);
    const [start, size] = [out.address / 4, sizeOf(shape)];
    this.steps.push(() => this.machine.floats.fill(value, start, start + size));
    return out;
  }

  /** A kernel takes the inner loops, up to `first`, and `call` is repeated for the others. */
  repeat(loops: readonly Loop[], first: number, call: (a: number, b: number, index: number) => void): void {
    this.steps.push(loops.length > first ? () => eachTurn(loops, first, call) : () => call(0, 0, 0));
  }

  /** `from` may broadcast to the shape of `to`. */
  copy(to: Tensor, from: Tensor): void {
    if (sizeOf(to.shape) === 0) return;
    const loops = loopsOver(to.shape, to.strides, stridesIn(from, to.shape));
    const [count, toStep, fromStep] = loops[0];
    const [rows, toRow, fromRow] = loops[1];
    const { copyRows, copyEach } = this.machine.kernels;
    const [target, source] = [to.address, from.address];
    if (toStep === 4 && fromStep === 4 && count > 16)
      this.repeat(loops, 2, (a, b) => copyRows(target + a, source + b, rows, 4 * count, toRow, fromRow));
    else
      this.repeat(loops, 2, (a, b) => copyEach(target + a, source + b, rows, count, toRow, fromRow, toStep, fromStep));
  }

  /** The values in row-major order, in the given shape or their own. */
  dense(x: Tensor, shape = x.shape): Tensor {
    const size = sizeOf(shape);
    demand(size > 0, "A tensor is empty.");
    if (isDense(x) && sizeOf(x.shape) === size) return view(x, shape);
    const out = this.create(shape);
    this.copy(out, x);
    return out;
  }

  unary(name: string, x: Tensor): Tensor {
    const kernel = this.machine.kernels[name];
    const source = this.dense(x).address;
    const out = this.create(x.shape);
    const length = 4 * sizeOf(x.shape);
    this.steps.push(() => kernel(out.address, source, length));
    return out;
  }

  binary(name: string, a: Tensor, b: Tensor): Tensor {
    const shape = broadcastShape(a.shape, b.shape);
    const loops = loopsOver(shape, stridesIn(a, shape), stridesIn(b, shape));
    // Indexed, since unpacking an array is slow in the interpreter, where a first plan is made.
    const { 0: count, 1: aStep, 2: bStep } = loops[0];
    // A kernel's operand either runs along the row or stands still, and one of them must run.
    if (aStep > 4 || (aStep === 0 && bStep === 0))
      return this.binary(name, this.dense(a, aStep > 4 ? a.shape : shape), b);
    if (bStep > 4) return this.binary(name, a, this.dense(b));
    const kernel = this.machine.kernels[name + (aStep === 0 ? "_sv" : bStep === 0 ? "_vs" : "_vv")];
    const out = this.create(shape);
    const { 0: rows, 1: aRow, 2: bRow } = loops[1];
    const target = out.address;
    const left = a.address;
    const right = b.address;
    const length = 4 * count;
    if (loops.length === 2) this.steps.push(() => kernel(target, left, right, rows, length, aRow, bRow));
    else
      this.repeat(loops, 2, (i, j, turn) =>
        kernel(target + turn * rows * length, left + i, right + j, rows, length, aRow, bRow),
      );
    return out;
  }

  /** Combines the entries along one axis, and leaves it with size 1. */
  reduce(name: string, x: Tensor, axis: number): Tensor {
    const { shape } = x;
    if (shape[axis] === 1) return x;
    const source = this.dense(x).address;
    const out = this.create(shape.with(axis, 1));
    const [blocks, length, span] = [sizeOf(shape, 0, axis), 4 * sizeOf(shape, axis + 1), 4 * sizeOf(shape, axis)];
    const kernel = this.machine.kernels[name + (length > 4 ? "_down" : "_across")];
    this.steps.push(
      length > 4
        ? () => kernel(out.address, source, blocks, length, span)
        : () => kernel(out.address, source, blocks, span),
    );
    return out;
  }

  /** For what is too rare to deserve a kernel. `work` gets the output's values, and each input's in row-major order. */
  script(
    shape: readonly number[],
    inputs: readonly Tensor[],
    work: (out: Float32Array, ...inputs: Float32Array[]) => void,
  ): Tensor {
    const sources = inputs.map((x) => this.dense(x));
    const out = this.create(shape);
    const valuesOf = (x: Tensor): Float32Array =>
      this.machine.floats.subarray(x.address / 4, x.address / 4 + sizeOf(x.shape));
    this.steps.push(() => work(valuesOf(out), ...sources.map(valuesOf)));
    return out;
  }
}
