import { demand } from "../reader.ts";
import { axisIn, broadcastShape, part, sizeOf, stridesIn, type Tensor, view } from "../tensor.ts";
import { attribute, knownOf, type Operator, planned } from "./operator.ts";

function countRecords(x: Tensor): readonly number[] {
  const sizes = knownOf(x);
  demand(sizes.length <= 8 && sizes.every((size) => size > 0 && size < 2 ** 28), "A size is out of range.");
  return sizes;
}

export const LAYOUT: Record<string, Operator> = {
  Identity: { inputs: 1, plan: (_, [x]) => x },
  Shape: {
    inputs: 1,
    attributes: ["start", "end"],
    plan: (_, [x], node) => planned(x.shape.slice(attribute(node, "start", 0), attribute(node, "end", Infinity))),
  },
  Reshape: {
    inputs: 2,
    plan(planner, [x, wanted]) {
      const size = sizeOf(x.shape);
      const shape = knownOf(wanted).map((each, _, all) => (each === -1 ? -size / sizeOf(all) : each));
      demand(
        shape.length <= 8 && shape.every((each) => each > 0 && each % 1 === 0) && sizeOf(shape) === size,
        "A reshape changes the size.",
      );
      return view(planner.dense(x), shape);
    },
  },
  Transpose: {
    inputs: 1,
    attributes: ["perm"],
    plan(_, [x], { attributes }) {
      const order = attributes.get("perm") ?? [];
      demand(
        order.length === x.shape.length && x.shape.every((_, axis) => order.includes(axis)),
        "A transpose is no permutation.",
      );
      return view(
        x,
        order.map((axis) => x.shape[axis]),
        order.map((axis) => x.strides[axis]),
      );
    },
  },
  Expand: {
    inputs: 2,
    plan(_, [x, wanted]) {
      const shape = broadcastShape(x.shape, countRecords(wanted));
      return view(x, shape, stridesIn(x, shape));
    },
  },
  Tile: {
    inputs: 2,
    plan(planner, [x, repeats]) {
      const times = countRecords(repeats);
      demand(times.length === x.shape.length, "A tile has the wrong rank.");
      const repeated = view(
        x,
        x.shape.flatMap((size, axis) => [times[axis], size]),
        x.strides.flatMap((stride) => [0, stride]),
      );
      return view(
        planner.dense(repeated),
        x.shape.map((size, axis) => size * times[axis]),
      );
    },
  },
  Concat: {
    attributes: ["axis"],
    plan(planner, parts, node) {
      if (parts.some(({ shape }) => shape[0] === 0)) return planned(parts.flatMap(knownOf));
      const axis = axisIn(parts[0], attribute(node, "axis", 0));
      const out = planner.create(
        parts[0].shape.with(
          axis,
          parts.reduce((sum, { shape }) => sum + shape[axis], 0),
        ),
      );
      let start = 0;
      for (const x of parts) {
        const place = part(out, axis, start, x.shape[axis]);
        demand(
          x.shape.length === out.shape.length && x.shape.every((size, k) => size === place.shape[k]),
          "The parts of a concat do not fit.",
        );
        planner.copy(place, x);
        start += x.shape[axis];
      }
      return out;
    },
  },
  Split: {
    inputs: 2,
    attributes: ["axis"],
    plan(_, [x, sizes], node) {
      const axis = axisIn(x, attribute(node, "axis", 0));
      let end = 0;
      return knownOf(sizes).map((size) => {
        end += size;
        return part(x, axis, end - size, size);
      });
    },
  },
  Slice: {
    inputs: 4,
    plan(_, [x, ...limits]) {
      const [starts, ends, axes] = limits.map(knownOf);
      return axes.reduce((rest, axis, k) => part(rest, axisIn(x, axis), starts[k], ends[k] - starts[k]), x);
    },
  },
  Pad: {
    inputs: 3,
    plan(planner, [x, amounts, value]) {
      const pads = knownOf(amounts);
      const rank = x.shape.length;
      const shape = x.shape.map((size, axis) => size + pads[axis] + pads[rank + axis]);
      demand(
        pads.length === 2 * rank && shape.every((size) => size > 0) && sizeOf(value.shape) === 1,
        "A padding does not fit.",
      );
      const out = planner.create(shape);
      planner.copy(out, value);
      let [from, to] = [x, out];
      // A negative amount trims, and may leave nothing of the input.
      for (const [axis, size] of x.shape.entries()) {
        const kept = size + Math.min(0, pads[axis]) + Math.min(0, pads[rank + axis]);
        if (kept <= 0) return out;
        from = part(from, axis, Math.max(0, -pads[axis]), kept);
        to = part(to, axis, Math.max(0, pads[axis]), kept);
      }
      planner.copy(to, from);
      return out;
    },
  },
  Gather: {
    inputs: 2,
    attributes: ["axis"],
    plan(planner, [x, indices], node) {
      const axis = axisIn(x, attribute(node, "axis", 0));
      const [size, inner] = [x.shape[axis], sizeOf(x.shape, axis + 1)];
      return planner.script(x.shape.toSpliced(axis, 1, ...indices.shape), [x, indices], (out, values, picks) => {
        for (let at = 0, block = 0; at < out.length; block += size * inner) {
          for (const pick of picks) {
            demand(pick >= -size && pick < size, "An index is out of range.");
            for (let from = block + ((pick + size) % size) * inner, end = at + inner; at < end; )
              out[at++] = values[from++];
          }
        }
      });
    },
  },
};
