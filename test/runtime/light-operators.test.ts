import { expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { OPERATORS } from "../../runtime/engines/light/operators/registry.ts";
import { lightEngine } from "../../runtime/index.ts";
import { cast, integers, node, number, results } from "../../training/tensors/tracer/graph.ts";
import { encodeGraph } from "../../training/tensors/tracer/onnx.ts";
import { engine as reference } from "../support/graphs.ts";

const light = await lightEngine();
const sizeOf = (shape) => shape.reduce((product, size) => product * size, 1);

/** Makes one random case. Its inputs are often transposed or sliced, since the engine treats those as views. */
class Case {
  inputs = [];
  feeds = {};

  constructor(seed) {
    this.generator = createGenerator(seed);
  }
  between = (low, high) => low + Math.floor(this.generator.uniform() * (high - low + 1));
  pick = (list) => list[this.between(0, list.length - 1)];
  size = () => this.pick([1, 1, 2, 3, 4, 5, 7, 8, 9, 17]);
  shape = (least = 1) => range(this.between(least, 4)).map(this.size);
  axisOf = (shape) => this.between(0, shape.length - 1);
  order = (rank) =>
    range(rank)
      .map((axis) => [this.generator.uniform(), axis])
      .sort(([a], [b]) => a - b)
      .map(([, axis]) => axis);
  /** A shape that broadcasts to this one. */
  within = (shape) =>
    shape.slice(this.pick([0, 0, this.between(0, shape.length)])).map((size) => this.pick([size, size, 1]));

  input(shape, map) {
    const value = { kind: "input", name: `x${this.inputs.length}`, shape };
    this.inputs.push(value);
    this.feeds[value.name] = { data: this.generator.normals(sizeOf(shape)).map(map), dims: shape };
    return value;
  }

  tensor(shape, map = (z) => z) {
    const kind = shape.length > 0 ? this.between(0, 3) : 0;
    if (kind < 2) return this.input(shape, map);
    const [axis, order] = [this.axisOf(shape), this.order(shape.length)];
    if (kind === 2)
      return node("Slice", [
        this.input(shape.with(axis, shape[axis] + 2), map),
        ...[1, 1 + shape[axis], axis].map((each) => integers([each])),
      ]);
    return node(
      "Transpose",
      [
        this.input(
          order.map((each) => shape[each]),
          map,
        ),
      ],
      { perm: { ints: shape.map((_, each) => order.indexOf(each)) } },
    );
  }
  truth = (shape) => node("Greater", [this.tensor(shape), number(0)]);
}

const forEach = (names, make) =>
  Object.fromEntries(names.split(" ").map((name) => [name, (given) => make(given, name)]));
const unary = (names, map) => forEach(names, (c, op) => node(op, [c.tensor(c.shape(), map)]));
const pairOf = (c, make) => {
  const shape = c.shape();
  return [make(c.within(shape)), make(c.within(shape))];
};
const int = (value) => ({ int: value });

const CASES = {
  ...unary(
    "Abs Asinh Atan Ceil Cos Cosh Elu Erf Exp Floor Identity Neg Reciprocal Relu Sigmoid Sign Sin Sinh Softmax Softplus Tanh",
    (z) => 3 * z,
  ),
  ...unary("Log Sqrt", (z) => Math.exp(10 * z)),
  ...unary("Acos Asin Atanh Tan", (z) => 0.95 * Math.tanh(z)),
  ...unary("Acosh", (z) => 1.1 + z * z),
  ...unary("Round", (z) => Math.round(8 * z) / 4),
  ...forEach("Add Sub Mul Div Max Min", (c, op) =>
    node(
      op,
      pairOf(c, (shape) => c.tensor(shape)),
    ),
  ),
  ...forEach("Equal Greater GreaterOrEqual Less LessOrEqual", (c, op) =>
    cast(
      node(
        op,
        pairOf(c, (shape) => c.tensor(shape, Math.round)),
      ),
      "float32",
    ),
  ),
  ...forEach("And Or", (c, op) => cast(node(op, pairOf(c, c.truth)), "float32")),
  Not: (c) => cast(node("Not", [c.truth(c.shape())]), "float32"),
  Pow: (c) =>
    node(
      "Pow",
      pairOf(c, (shape) => c.tensor(shape, (z) => 0.2 + Math.abs(z))),
    ),
  Clip: (c) => node("Clip", [c.tensor(c.shape()), number(-0.5), number(0.7)]),
  Cast: (c) =>
    cast(
      cast(
        c.tensor(c.shape(), (z) => Math.round(4 * z) / 2),
        c.pick(["int32", "bool"]),
      ),
      "float32",
    ),
  Where(c, shape = c.shape()) {
    return node("Where", [
      c.truth(c.within(shape)),
      ...[0, 1].map(() => c.tensor(c.within(shape), (z) => (z > 1 ? Infinity : z < -1 ? Number.NaN : z))),
    ]);
  },
  ...forEach("ReduceSum ReduceMean ReduceProd ReduceMax ReduceMin", (c, op, shape = c.shape()) =>
    node(
      op,
      [
        c.tensor(shape, (z) => (op === "ReduceProd" ? Math.exp(z / 20) : z)),
        integers(c.order(shape.length).slice(c.axisOf(shape))),
      ],
      { keepdims: int(c.between(0, 1)) },
    ),
  ),
  CumSum: (c, shape = c.shape()) =>
    node("CumSum", [c.tensor(shape), number(c.axisOf(shape), "int64")], {
      exclusive: int(c.between(0, 1)),
      reverse: int(c.between(0, 1)),
    }),
  MatMul(c) {
    const [batch, m, k, n] = [c.shape().slice(2), c.size(), c.size(), c.pick([c.size(), 33])];
    return node("MatMul", [c.tensor([...c.within(batch), m, k]), c.tensor([...c.within(batch), k, n])]);
  },
  Gemm(c) {
    const [m, k, n, a, b] = [c.size(), c.size(), c.size(), c.between(0, 1), c.between(0, 1)];
    return node("Gemm", [c.tensor(a ? [k, m] : [m, k]), c.tensor(b ? [n, k] : [k, n])], {
      transA: int(a),
      transB: int(b),
    });
  },
  Reshape: (c, shape = c.shape()) =>
    node("Reshape", [c.tensor(shape), integers(shape.toReversed().with(c.axisOf(shape), -1))]),
  Shape(c, shape = c.shape(2)) {
    const x = c.tensor(shape);
    const sizeAt = (axis) => node("Shape", [x], { start: int(axis), end: int(axis + 1) });
    return node("Reshape", [
      x,
      node("Concat", [integers([-1]), node("Mul", [sizeAt(0), sizeAt(1)])], { axis: int(0) }),
    ]);
  },
  Transpose: (c, shape = c.shape()) => node("Transpose", [c.tensor(shape)], { perm: { ints: c.order(shape.length) } }),
  Expand: (c, shape = c.shape()) =>
    node("Neg", [
      node(
        "Add",
        pairOf({ ...c, shape: () => shape }, (own) => node("Expand", [c.tensor(own), integers(shape)])),
      ),
    ]),
  Tile: (c, shape = c.shape().slice(-3)) => node("Tile", [c.tensor(shape), integers(shape.map(() => c.between(1, 3)))]),
  Concat: (c, shape = c.shape(), axis = c.axisOf(shape)) =>
    node(
      "Concat",
      range(c.between(1, 3)).map(() => c.tensor(shape.with(axis, c.size()))),
      { axis: int(axis) },
    ),
  Split(c, shape = c.shape(), axis = c.axisOf(shape)) {
    const sizes = [c.size(), c.size()];
    return node(
      "Concat",
      results(
        "Split",
        [c.tensor(shape.with(axis, sizes[0] + sizes[1])), integers(sizes)],
        { axis: int(axis) },
        2,
      ).reverse(),
      { axis: int(axis) },
    );
  },
  Slice(c, shape = c.shape()) {
    const starts = shape.map((size) => c.between(0, size - 1));
    return node("Slice", [
      c.tensor(shape),
      ...[starts, shape.map((size, axis) => c.between(starts[axis] + 1, size)), range(shape.length)].map(integers),
    ]);
  },
  Pad: (c, shape = c.shape()) =>
    node("Pad", [
      c.tensor(shape),
      integers([...shape.map(() => c.between(0, 2)), ...shape.map((size) => c.between(size > 1 ? -1 : 0, 2))]),
      number(7),
    ]),
  Gather(c, shape = c.shape(), axis = c.axisOf(shape)) {
    const indices = c.tensor(c.shape().slice(2), () => c.between(-shape[axis], shape[axis] - 1));
    return node("Gather", [c.tensor(shape), cast(indices, "int32")], { axis: int(axis) });
  },
};

/** Its output's rank is left for the engine to find. */
const graphOf = (inputs, value) => encodeGraph(inputs, [{ name: "y", shape: undefined, value }], () => false);

async function runOn(engine, graph, feeds) {
  const session = await engine.open(graph);
  return (await session.run(feeds).finally(session.release)).y;
}

test("every operator has its cases", () => expect(Object.keys(CASES).sort()).toEqual([...OPERATORS.keys()].sort()));

test.each(Object.keys(CASES))("%s equals onnxruntime-node's, at random shapes", async (name) => {
  for (const seed of range(30)) {
    const given = new Case(seed);
    const graph = graphOf(given.inputs, CASES[name](given));
    const [ours, theirs] = [await runOn(light, graph, given.feeds), await runOn(reference, graph, given.feeds)];
    expect([...ours.dims], `seed ${seed}`).toEqual([...theirs.dims]);
    // A long sum may be added up in any order.
    const tolerance = name === "ReduceSum" || name === "ReduceProd" ? 2e-4 : 1e-5;
    const isOff = (value, i) =>
      !Object.is(value, theirs.data[i]) &&
      !(Math.abs(value - theirs.data[i]) <= tolerance * Math.max(1, Math.abs(value)));
    expect(ours.data.findIndex(isOff), `seed ${seed}`).toBe(-1);
  }
});

test.each([
  ["Exp", Math.exp],
  ["Log", Math.log],
  ["Tanh", Math.tanh],
  ["Sinh", Math.sinh],
  ["Sigmoid", (x) => 1 / (1 + Math.exp(-x))],
])("%s keeps its relative accuracy over all of float32", async (op, exact) => {
  const sizes = [0, Infinity, Number.NaN, 1e-44, 88.7, 88.8, 87, ...range(4000).map((k) => 10 ** (k / 52.5 - 38))];
  const data = Float32Array.from(sizes.flatMap((size) => [size, -size]));
  const x = { kind: "input", name: "x", shape: [data.length] };
  const { data: ours } = await runOn(light, graphOf([x], node(op, [x])), { x: { data, dims: x.shape } });
  const isRight = (value, wanted) =>
    Object.is(value + 0, wanted + 0) ||
    Math.abs(value - wanted) <= (op === "Sinh" ? 1e-5 : 1e-6) * Math.abs(wanted) + 1e-34;
  expect([...data].filter((value, i) => !isRight(ours[i], Math.fround(exact(value))))).toEqual([]);
});
