import { broadcastShape } from "../broadcast.ts";
import { BOOL, demand, FLOAT, INT32 } from "../reader.ts";
import { view } from "../tensor.ts";
import { attribute, knownList, type Operator, requireKnown } from "./operator.ts";

const defineEach = (names: string, define: (name: string) => Operator): Record<string, Operator> =>
  Object.fromEntries(names.split(" ").map((name) => [name, define(name)]));

const mapInScript = (apply: (x: number) => number): Operator => ({
  inputs: 1,
  plan: (planner, [x]) =>
    planner.script(x.shape, [x], (out, values) => {
      for (let i = 0; i < out.length; i++) out[i] = apply(values[i]);
    }),
});

export const ELEMENTWISE: Record<string, Operator> = {
  ...defineEach("Abs Ceil Erf Exp Floor Log Neg Not Reciprocal Relu Round Sigmoid Sinh Sqrt Tanh", (name) => ({
    inputs: 1,
    plan: (planner, inputs) => planner.unary(name, inputs[0]),
  })),
  ...defineEach("Acos Acosh Asin Asinh Atan Atanh Cos Cosh Sign Sin Tan", (name) =>
    mapInScript(Math[name.toLowerCase() as "cos"]),
  ),
  Elu: mapInScript((x) => (x > 0 ? x : Math.expm1(x))),
  Softplus: mapInScript((x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)))),
  ...defineEach("Add And Div Equal Greater GreaterOrEqual Less LessOrEqual Max Min Or Sub", (name) => ({
    inputs: 2,
    plan: (planner, inputs) => planner.binary(name, inputs[0], inputs[1]),
  })),
  Mul: {
    inputs: 2,
    plan(planner, [a, b]) {
      const isSize = a.shape[0] === 0 || b.shape[0] === 0;
      return isSize ? knownList([requireKnown(a)[0] * requireKnown(b)[0]]) : planner.binary("Mul", a, b);
    },
  },
  Pow: {
    inputs: 2,
    plan(planner, [a, b]) {
      const shape = broadcastShape(a.shape, b.shape);
      return planner.script(shape, [planner.dense(a, shape), planner.dense(b, shape)], (out, bases, powers) => {
        for (let i = 0; i < out.length; i++) out[i] = bases[i] ** powers[i];
      });
    },
  },
  Clip: {
    inputs: 3,
    plan: (planner, [x, low, high]) => planner.binary("AtMost", planner.binary("AtLeast", x, low), high),
  },
  // By masking the bits, so that an infinity or a NaN on the side not taken does no harm.
  Where: {
    inputs: 3,
    plan: (planner, [test, yes, no]) =>
      planner.binary("Or", planner.binary("If", test, yes), planner.binary("Unless", test, no)),
  },
  Cast: {
    inputs: 1,
    attributes: ["to"],
    plan(planner, [x], node) {
      const to = attribute(node, "to", 0);
      demand(to === FLOAT || to === INT32 || to === BOOL, "A cast is to a type other than float32, int32 or bool.");
      return to === FLOAT ? view(x, x.shape, x.strides) : planner.unary(to === BOOL ? "IsSet" : "Trunc", x);
    },
  },
};
