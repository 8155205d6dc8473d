import type { Planner } from "../planner.ts";
import { countElements, resolveAxis, type Tensor, view } from "../tensor.ts";
import { attribute, type Operator, requireKnown } from "./operator.ts";

function reduction(name: string, finish = (_: Planner, total: Tensor, _count: number): Tensor => total): Operator {
  return {
    inputs: 2,
    attributes: ["keepdims"],
    plan(planner, [x, given], node) {
      const listed = requireKnown(given).map((axis) => resolveAxis(x, axis));
      const axes = listed.length > 0 ? listed : [...x.shape.keys()];
      const total = axes.reduce((rest, axis) => planner.reduce(name, rest, axis), x);
      const out = finish(planner, total, countElements(x.shape) / countElements(total.shape));
      const isKept = (_: number, axis: number): boolean => attribute(node, "keepdims", 1) !== 0 || !axes.includes(axis);
      return view(out, out.shape.filter(isKept), out.strides.filter(isKept));
    },
  };
}

export const REDUCTIONS: Record<string, Operator> = {
  ReduceSum: reduction("Add"),
  ReduceProd: reduction("Mul"),
  ReduceMax: reduction("AtLeast"),
  ReduceMin: reduction("AtMost"),
  ReduceMean: reduction("Add", (planner, total, count) => planner.binary("Div", total, planner.filled([], count))),
  Softmax: {
    inputs: 1,
    plan(planner, [x]) {
      const axis = resolveAxis(x, -1);
      const weights = planner.unary("Exp", planner.binary("Sub", x, planner.reduce("AtLeast", x, axis)));
      return planner.binary("Div", weights, planner.reduce("Add", weights, axis));
    },
  },
  CumSum: {
    inputs: 2,
    attributes: ["exclusive", "reverse"],
    plan(planner, [x, given], node) {
      const axis = resolveAxis(x, requireKnown(given)[0]);
      const [size, inner] = [x.shape[axis], countElements(x.shape, axis + 1)];
      const [isExclusive, isReversed] = [attribute(node, "exclusive", 0), attribute(node, "reverse", 0)];
      return planner.script(x.shape, [x], (out, values) => {
        for (let line = 0; line < out.length / size; line++) {
          const start = (line % inner) + size * (line - (line % inner));
          for (let k = 0, sum = 0; k < size; k++) {
            const at = start + inner * (isReversed ? size - 1 - k : k);
            out[at] = isExclusive ? sum : sum + values[at];
            sum += values[at];
          }
        }
      });
    },
  },
};
