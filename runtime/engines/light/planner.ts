/** Turns operations on tensors into a list of kernel calls with fixed addresses. */
import { Allocator, paddedBytes, type Storage } from "./allocator.ts";
import { broadcastShape, broadcastStrides, type Loop, mergeLoops, runLoops, type Visit } from "./broadcast.ts";
import { type Machine, MOST_BYTES } from "./machine.ts";
import { demand, MOST_AXES } from "./reader.ts";
import { countElements, denseStrides, isDense, type Shape, type Tensor, view } from "./tensor.ts";

export type Step = () => void;

/** A contiguous row of up to this many values is copied value by value, and a longer one as a block. */
const SHORT_ROW = 16;

export class Planner {
  readonly machine: Machine;
  readonly steps: Step[] = [];
  readonly space: Allocator;
  /** What was allocated for the node that is being planned. */
  fresh: Storage[] = [];

  constructor(machine: Machine) {
    this.machine = machine;
    this.space = new Allocator(machine.workspace.start);
  }

  create(shape: Shape): Tensor {
    const size = countElements(shape);
    demand(size > 0 && size < MOST_BYTES / 4 && shape.length <= 2 * MOST_AXES, "A tensor is empty or too large.");
    const bytes = paddedBytes(size);
    const storage = { start: this.space.take(bytes), bytes, readers: 0 };
    this.fresh.push(storage);
    return { address: storage.start, shape, strides: denseStrides(shape), storage, known: undefined };
  }

  filled(shape: Shape, value: number): Tensor {
    const out = this.create(shape);
    const [start, size] = [out.address / 4, countElements(shape)];
    this.steps.push(() => this.machine.floats.fill(value, start, start + size));
    return out;
  }

  /** A kernel takes the inner loops, up to `first`, and `call` is repeated for the others. */
  repeat(loops: readonly Loop[], first: number, call: Visit): void {
    this.steps.push(loops.length > first ? () => runLoops(loops, first, call) : () => call(0, 0, 0));
  }

  /** `from` may broadcast to the shape of `to`. */
  copy(to: Tensor, from: Tensor): void {
    if (countElements(to.shape) === 0) return;
    const loops = mergeLoops(to.shape, to.strides, broadcastStrides(from, to.shape));
    const [count, toStep, fromStep] = loops[0];
    const [rows, toRow, fromRow] = loops[1];
    const { copyRows, copyEach } = this.machine.kernels;
    const [target, source] = [to.address, from.address];
    if (toStep === 4 && fromStep === 4 && count > SHORT_ROW)
      this.repeat(loops, 2, (a, b) => copyRows(target + a, source + b, rows, 4 * count, toRow, fromRow));
    else
      this.repeat(loops, 2, (a, b) => copyEach(target + a, source + b, rows, count, toRow, fromRow, toStep, fromStep));
  }

  /** The values in row-major order, in the given shape or their own. */
  dense(x: Tensor, shape = x.shape): Tensor {
    const size = countElements(shape);
    demand(size > 0, "A tensor is empty.");
    if (isDense(x) && countElements(x.shape) === size) return view(x, shape);
    const out = this.create(shape);
    this.copy(out, x);
    return out;
  }

  unary(name: string, x: Tensor): Tensor {
    const kernel = this.machine.kernels[name];
    const source = this.dense(x).address;
    const out = this.create(x.shape);
    const length = 4 * countElements(x.shape);
    this.steps.push(() => kernel(out.address, source, length));
    return out;
  }

  binary(name: string, a: Tensor, b: Tensor): Tensor {
    const shape = broadcastShape(a.shape, b.shape);
    const loops = mergeLoops(shape, broadcastStrides(a, shape), broadcastStrides(b, shape));
    // Indexed, since unpacking an array is slow in the interpreter, where a first plan is made.
    const { 0: count, 1: aStep, 2: bStep } = loops[0];
    // A kernel's operand is either contiguous along the row or constant along it, and both cannot be constant.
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
      this.repeat(loops, 2, (i, j, index) =>
        kernel(target + index * rows * length, left + i, right + j, rows, length, aRow, bRow),
      );
    return out;
  }

  /** Combines the entries along one axis, and leaves it with size 1. */
  reduce(name: string, x: Tensor, axis: number): Tensor {
    const { shape } = x;
    if (shape[axis] === 1) return x;
    const source = this.dense(x).address;
    const out = this.create(shape.with(axis, 1));
    const blocks = countElements(shape, 0, axis);
    const [length, span] = [4 * countElements(shape, axis + 1), 4 * countElements(shape, axis)];
    const kernel = this.machine.kernels[name + (length > 4 ? "_down" : "_across")];
    if (length > 4) this.steps.push(() => kernel(out.address, source, blocks, length, span));
    else this.steps.push(() => kernel(out.address, source, blocks, span));
    return out;
  }

  /** Runs a rare operator in JavaScript. `work` gets the output's values and then each input's, in row-major order. */
  script(shape: Shape, inputs: readonly Tensor[], work: (...values: Float32Array[]) => void): Tensor {
    const sources = inputs.map((x) => this.dense(x));
    const out = this.create(shape);
    const viewValues = (x: Tensor): Float32Array =>
      this.machine.floats.subarray(x.address / 4, x.address / 4 + countElements(x.shape));
    this.steps.push(() => work(viewValues(out), ...sources.map(viewValues)));
    return out;
  }
}
