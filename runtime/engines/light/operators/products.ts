import { broadcastShape, broadcastStrides, mergeLoops } from "../broadcast.ts";
import type { Planner } from "../planner.ts";
import { demand } from "../reader.ts";
import { type Tensor, view } from "../tensor.ts";
import { attribute, type Operator } from "./operator.ts";

/** The columns of a tile. A product with fewer goes column by column. */
const TILE = 8;

const swapLast = (list: readonly number[]): number[] => [...list.slice(0, -2), ...list.slice(-2).reverse()];
const transpose = (x: Tensor): Tensor => view(x, swapLast(x.shape), swapLast(x.strides));

/** Makes the last axis contiguous. */
function packRows(planner: Planner, x: Tensor): Tensor {
  const last = x.shape.length - 1;
  return x.strides[last] === 4 || x.shape[last] === 1 ? x : planner.dense(x);
}

function multiply(planner: Planner, left: Tensor, right: Tensor): Tensor {
  const [m, k] = left.shape.slice(-2);
  const [inner, n] = right.shape.slice(-2);
  demand(left.shape.length >= 2 && right.shape.length >= 2 && k === inner && k > 0, "Two matrices do not fit.");
  const isTiled = n >= TILE;
  const a = isTiled ? left : packRows(planner, left);
  const b = packRows(planner, isTiled ? right : transpose(right));
  const batch = broadcastShape(a.shape.slice(0, -2), b.shape.slice(0, -2));
  const out = planner.create([...batch, m, n]);
  const loops = mergeLoops(batch, broadcastStrides(a, out.shape), broadcastStrides(b, out.shape));
  const [aRow, aStep] = a.strides.slice(-2);
  const bRow = b.strides[b.strides.length - 2];
  const { product4, product1, dots } = planner.machine.kernels;
  const [tiles, bytes] = [m >= 4 ? product4 : product1, 4 * m * n];
  const panel = isTiled ? planner.create([k, TILE]).address : 0;
  planner.repeat(loops, loops[0][0] === 1 ? 2 : 0, (i, j, index) => {
    const target = out.address + index * bytes;
    if (isTiled) tiles(target, a.address + i, b.address + j, m, n, k, aRow, aStep, bRow, panel);
    else
      for (let column = 0; column < n; column++)
        dots(target + 4 * column, a.address + i, b.address + j + column * bRow, m, 4 * k, aRow, 4 * n);
  });
  return out;
}

export const PRODUCTS: Record<string, Operator> = {
  MatMul: { inputs: 2, plan: (planner, [a, b]) => multiply(planner, a, b) },
  Gemm: {
    inputs: 2,
    attributes: ["transA", "transB"],
    plan(planner, [a, b], node) {
      demand(a.shape.length === 2 && b.shape.length === 2, "Gemm takes two matrices.");
      const orient = (x: Tensor, flag: string): Tensor => (attribute(node, flag, 0) ? transpose(x) : x);
      return multiply(planner, orient(a, "transA"), orient(b, "transB"));
    },
  },
};
