import * as tf from "@tensorflow/tfjs";
import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { guardedClip, logSumExp, padTo, silu, softmax } from "../../../training/tensors/ops.ts";
import { DRAWS, OBSERVATIONS, RECORDS } from "../../../training/tensors/tracer/axes.ts";
import { KERNELS, trace } from "../../../training/tensors/tracer/trace.ts";
import { normals, runTraced } from "../../support/graphs.ts";
import { expectAllNear } from "../../support/statistics.ts";

const generator = createGenerator(1);
const inputs = { a: normals(generator, [2, 3, 4]), b: normals(generator, [3, 1]) };
const positive = (x) => x.abs().add(0.5);
const named = (names, make) => Object.fromEntries(names.split(" ").map((name) => [name, make(tf[name])]));

const DIFFERENTIABLE = {
  ...named(
    "abs asinh atan ceil cos cosh elu erf exp expm1 floor neg relu round sigmoid sign sin sinh softplus square tanh",
    (op) => (a) => op(a),
  ),
  ...named("log log1p reciprocal rsqrt sqrt", (op) => (a) => op(positive(a))),
  ...named("acos asin atanh tan", (op) => (a) => op(a.tanh().mul(0.9))),
  ...named("add sub mul div atan2", (op) => (a, b) => op(a, b)),
  ...named("maximum minimum", (op) => (a) => op(a, a.cos())),
  ...named("sum mean max min", (op) => (a) => op(a, [1, 2]).add(op(a))),
  acosh: (a) => positive(a).add(1).acosh(),
  pow: (a, b) => positive(a).pow(b),
  squaredDifference: (a) => a.squaredDifference(a.sin()),
  clip: (a) => a.clipByValue(-0.5, 0.7),
  keptAxis: (a) => a.sum(-2, true),
  softmax: (a) => a.softmax(),
  logSumExp: (a) => a.logSumExp(1),
  cumsum: (a) => a.cumsum(2).add(a.cumsum(2, true, true)),
  where: (a) => tf.where(tf.tensor([1, 0, 0, 1], [4], "bool"), a, a.square()),
  matMul: (a) => tf.matMul(a, a.transpose([0, 2, 1])).add(tf.matMul(a, a.sin(), false, true)),
  matMulTransposed: (a, b) => tf.matMul(a.reshape([3, 8]), b, true).add(tf.matMul(b, a.reshape([8, 3]), true, true)),
  reshape: (a) => a.reshape([-1, 2]).expandDims(-1).squeeze(),
  tile: (a, b) => a.tile([1, 1, 2]).add(b.tile([1, 8])),
  concatSplit: (a) => tf.concat(tf.split(a, [1, 3], -1).reverse(), 2),
  stackUnstack: (a) => tf.stack(tf.unstack(a, 1), -1),
  slicePad: (a) =>
    a.slice([0, 1, 1], [2, -1, 2]).pad(
      [
        [0, 1],
        [2, 0],
        [0, 0],
      ],
      7,
    ),
  clone: (a) =>
    a
      .clone()
      .add(a.onesLike())
      .add(a.zerosLike())
      .add(tf.fill([4], 2)),
  silu: (a) => silu(a),
  ownSoftmax: softmax,
  ownLogSumExp: (a) => logSumExp(a.mul(30), 1),
  guardedClip: (a) => guardedClip(a, -1, 1),
};
const FORWARD_ONLY = {
  ...named("equal notEqual greater greaterEqual less lessEqual", (op) => (a, b) => op(a.round(), b.round())),
  ...named("logicalAnd logicalOr", (op) => (a, b) => op(a.greater(0), b.less(0)).logicalNot()),
  step: (a) => a.step(0.3),
  prod: (a) => a.prod(1),
  gather: (a) => a.gather([2, 0, 2], 1),
  cast: (a) => a.mul(3).cast("int32").add(tf.scalar(1, "int32")),
  count: (a) => a.greater(0).sum(1),
  broadcastMatMul: (a, b) => tf.matMul(b, a, true),
  tinyLog1p: (a) => a.mul(1e-9).log1p().mul(1e9),
  tinyExpm1: (a) => a.mul(1e-6).expm1().mul(1e6),
};

const forward =
  (op) =>
  ({ a, b }) => ({ y: op(a, b) });
const backward =
  (op) =>
  ({ a, b }) => {
    const [da, db] = tf.grads((x, y) => op(x, y).mul(0.1).sin().sum().add(y.sum()))([a, b]);
    return { da, db };
  };

async function expectSameAsEager(build, tensors = inputs, shapes = {}) {
  const traced = await runTraced(tensors, build, shapes);
  for (const [name, eager] of Object.entries(build(tensors))) {
    expect(traced[name].dims).toEqual(eager.shape);
    expectAllNear(traced[name].data, eager.dataSync(), 2e-5, name);
  }
}

describe("a traced graph equals eager TensorFlow.js", () => {
  test.each(Object.entries({ ...DIFFERENTIABLE, ...FORWARD_ONLY }))("%s", (_, op) => expectSameAsEager(forward(op)));
  test.each(Object.entries(DIFFERENTIABLE))("the gradient of %s", (_, op) => expectSameAsEager(backward(op)));

  test("and those cases reach every kernel", async () => {
    const { kernelNames } = await tf.profile(() => {
      for (const op of Object.values(DIFFERENTIABLE)) backward(op)(inputs);
      for (const op of Object.values(FORWARD_ONLY)) forward(op)(inputs);
    });
    // That one is only for a free axis, which eager tensors never have.
    expect(Object.keys(KERNELS).filter((name) => !kernelNames.includes(name))).toEqual(["PadTo"]);
  });

  test.each([1, 3, 4])("%i records on a free axis are padded to a fixed number", async (count) => {
    const x = normals(createGenerator(count), [2, count, 3]);
    const { out } = await runTraced({ x }, (inputs) => ({ out: padTo(inputs.x, 4) }), { x: [2, RECORDS[0], 3] });
    expect(out.data).toEqual(tf.concat([x, tf.zeros([2, 4 - count, 3])], 1).dataSync());
  });

  test("hand-written gradients equal those of the plain ops", () => {
    const pairs = [
      [(a) => silu(a), (a) => a.mul(a.sigmoid())],
      [(a) => logSumExp(a, 1), (a) => a.exp().sum(1).log()],
    ];
    for (const [ours, plain] of pairs)
      expectAllNear(backward(ours)(inputs).da.dataSync(), backward(plain)(inputs).da.dataSync(), 1e-6);
  });

  test("a guarded value is drawn back inside, and never pushed further out", () => {
    const gradientFor = (sign) =>
      tf
        .grad((x) => guardedClip(x, -1, 1).mul(sign).sum())(tf.tensor([-2, 0, 2]))
        .arraySync();
    expect([gradientFor(1), gradientFor(-1)]).toEqual([
      [0, 1, 1],
      [-1, -1, 0],
    ]);
  });

  test.each([
    [1, 1],
    [3, 7],
    [5, 2],
  ])("with free axes at %i observations and %i draws", (n, draws) => {
    const build = ({ x, z }) => {
      const spread = x.expandDims(2).tile([1, 1, z.shape[2]]).add(tf.fill(z.shape, 2));
      const flat = z.mul(spread).transpose([1, 0, 2]).reshape([2, -1]);
      return {
        back: flat.slice([1, 0], [1, -1]).reshape([z.shape[0], 1, z.shape[2]]),
        mean: flat.mean(1),
        long: z.reshape([-1]),
      };
    };
    const tensors = { x: normals(generator, [n, 2]), z: normals(generator, [n, 2, draws]) };
    return expectSameAsEager(build, tensors, { x: [OBSERVATIONS, 2], z: [OBSERVATIONS, 2, DRAWS] });
  });

  test("with a tensor made outside the trace", async () => {
    const outside = tf.tensor([1, 2, 3, 4]);
    await expectSameAsEager(forward((a) => a.mul(outside)));
    expect(outside.arraySync()).toEqual([1, 2, 3, 4]);
  });
});

test.each([
  [(x) => tf.argMax(x), /ArgMax cannot be traced/],
  [(x) => tf.scalar(x.dataSync()[0]), /dataSync/],
  [(x) => x.add(tf.ones(x.shape)), /constant cannot span/],
  [(x) => x.slice(0, 5), /Slice cannot be traced along/],
])("what cannot be traced is named, and the eager backend comes back: %s", (op, message) => {
  expect(() => trace({ x: [DRAWS] }, ({ x }) => ({ y: op(x) }))).toThrow(message);
  expect(tf.scalar(2).square().arraySync()).toBe(4);
});
