import { broadcastShape, broadcastStrides } from "../broadcast.ts";
import { MOST_BYTES } from "../machine.ts";
import { demand, MOST_AXES } from "../reader.ts";
import { countElements, resolveAxis, sliceAxis, type Tensor, view } from "../tensor.ts";
import { attribute, knownList, type Operator, requireKnown } from "./operator.ts";

function requireSizes(x: Tensor): readonly number[] {
  const sizes = requireKnown(x);
  const fits = sizes.length <= MOST_AXES && sizes.every((size) => size > 0 && size < MOST_BYTES / 4);
  demand(fits, "A size is out of range.");
  return sizes;
}

export const LAYOUT: Record<string, Operator> = {
  Identity: { inputs: 1, plan: (_, [x]) => x },
  Shape: {
    inputs: 1,
    attributes: ["start", "end"],
    plan: (_, [x], node) => knownList(x.shape.slice(attribute(node, "start", 0), attribute(node, "end", Infinity))),
  },
  Reshape: {
    inputs: 2,
    plan(planner, [x, wanted]) {
      const size = countElements(x.shape);
      const shape = requireKnown(wanted).map((each, _, all) => (each === -1 ? -size / countElements(all) : each));
      const isValid = shape.length <= MOST_AXES && shape.every((each) => each > 0 && each % 1 === 0);
      demand(isValid && countElements(shape) === size, "A reshape changes the size.");
      return view(planner.dense(x), shape);
    },
  },
  Transpose: {
    inputs: 1,
    attributes: ["perm"],
    plan(_, [x], { attributes }) {
      const order = attributes.get("perm") ?? [];
      const isPermutation = order.length === x.shape.length && x.shape.every((_, axis) => order.includes(axis));
      demand(isPermutation, "A transpose is no permutation.");
      const permute = (list: readonly number[]): number[] => order.map((axis) => list[axis]);
      return view(x, permute(x.shape), permute(x.strides));
    },
  },
  Expand: {
    inputs: 2,
    plan(_, [x, wanted]) {
      const shape = broadcastShape(x.shape, requireSizes(wanted));
      return view(x, shape, broadcastStrides(x, shape));
    },
  },
  Tile: {
    inputs: 2,
    plan(planner, [x, repeats]) {
      const times = requireSizes(repeats);
      demand(times.length === x.shape.length, "A tile has the wrong rank.");
      // Each axis gets another before it, of stride 0, for its repeats.
      const doubled = x.shape.flatMap((size, axis) => [times[axis], size]);
      const strides = x.strides.flatMap((stride) => [0, stride]);
      const shape = x.shape.map((size, axis) => size * times[axis]);
      return view(planner.dense(view(x, doubled, strides)), shape);
    },
  },
  Concat: {
    attributes: ["axis"],
    plan(planner, parts, node) {
      if (parts.some(({ shape }) => shape[0] === 0)) return knownList(parts.flatMap(requireKnown));
      const axis = resolveAxis(parts[0], attribute(node, "axis", 0));
      const total = parts.reduce((sum, { shape }) => sum + shape[axis], 0);
      const out = planner.create(parts[0].shape.with(axis, total));
      let start = 0;
      for (const x of parts) {
        const target = sliceAxis(out, axis, start, x.shape[axis]);
        const fits = x.shape.length === out.shape.length && x.shape.every((size, k) => size === target.shape[k]);
        demand(fits, "The parts of a concat do not fit.");
        planner.copy(target, x);
        start += x.shape[axis];
      }
      return out;
    },
  },
  Split: {
    inputs: 2,
    attributes: ["axis"],
    plan(_, [x, sizes], node) {
      const axis = resolveAxis(x, attribute(node, "axis", 0));
      let end = 0;
      return requireKnown(sizes).map((size) => {
        end += size;
        return sliceAxis(x, axis, end - size, size);
      });
    },
  },
  Slice: {
    inputs: 4,
    plan(_, [x, ...limits]) {
      const [starts, ends, axes] = limits.map(requireKnown);
      return axes.reduce((rest, axis, k) => sliceAxis(rest, resolveAxis(x, axis), starts[k], ends[k] - starts[k]), x);
    },
  },
  Pad: {
    inputs: 3,
    plan(planner, [x, amounts, value]) {
      const pads = requireKnown(amounts);
      const rank = x.shape.length;
      const shape = x.shape.map((size, axis) => size + pads[axis] + pads[rank + axis]);
      const fits = pads.length === 2 * rank && shape.every((size) => size > 0) && countElements(value.shape) === 1;
      demand(fits, "A padding does not fit.");
      const out = planner.create(shape);
      planner.copy(out, value);
      let [from, to] = [x, out];
      // A negative amount trims, and may leave nothing of the input.
      for (const [axis, size] of x.shape.entries()) {
        const kept = size + Math.min(0, pads[axis]) + Math.min(0, pads[rank + axis]);
        if (kept <= 0) return out;
        from = sliceAxis(from, axis, Math.max(0, -pads[axis]), kept);
        to = sliceAxis(to, axis, Math.max(0, pads[axis]), kept);
      }
      planner.copy(to, from);
      return out;
    },
  },
  Gather: {
    inputs: 2,
    attributes: ["axis"],
    plan(planner, [x, indices], node) {
      const axis = resolveAxis(x, attribute(node, "axis", 0));
      const [size, inner] = [x.shape[axis], countElements(x.shape, axis + 1)];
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
