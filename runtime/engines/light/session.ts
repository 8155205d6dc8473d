import type { Block } from "../../../numerics/rows.ts";
import type { Session } from "../engine.ts";
import { paddedBytes } from "./allocator.ts";
import type { Machine } from "./machine.ts";
import { compile, makePlan, type Plan } from "./program.ts";
import { type Constant, decodeIntegers, FLOAT, readGraph } from "./reader.ts";
import { countElements, denseStrides, type Shape, type Tensor } from "./tensor.ts";

/** Each combination of input shapes needs a plan, and sets come in many sizes, so only this many are cached. */
const MOST_PLANS = 8;

function upload(machine: Machine, constants: readonly Constant[], start: number): Tensor[] {
  const memory = new Uint8Array(machine.floats.buffer);
  let address = start;
  return constants.map((constant) => {
    const { type, shape, bytes } = constant;
    const known = type === FLOAT ? undefined : decodeIntegers(constant);
    if (known) machine.floats.set(known, address / 4);
    else memory.set(bytes, address);
    const tensor = { address, shape, strides: denseStrides(shape), storage: undefined, known };
    address += paddedBytes(countElements(shape));
    return tensor;
  });
}

/** Reads and checks the whole graph, so that one which cannot run is refused here and not in a request. */
export function openSession(machine: Machine, bytes: Uint8Array): Session {
  const graph = readGraph(bytes);
  const program = compile(graph);
  const inputs = [...graph.inputs];
  const size = [...graph.constants.values()].reduce((sum, { shape }) => sum + paddedBytes(countElements(shape)), 64);
  const start = machine.take(size);
  const constants = upload(machine, [...graph.constants.values()], start);
  const plans = new Map<string, Plan>();
  let isOpen = true;

  function findPlan(shapes: Shape[]): Plan {
    const key = shapes.join(";");
    const kept = plans.get(key);
    const plan = kept?.workspace === machine.workspace ? kept : makePlan(machine, program, constants, shapes);
    // The map is kept in order of use, so that the least recently used plan is evicted.
    plans.delete(key);
    plans.set(key, plan);
    if (plans.size > MOST_PLANS) plans.delete(plans.keys().next().value as string);
    return plan;
  }

  return {
    async run(given) {
      if (!isOpen) throw new Error("The model has been released.");
      const blocks = inputs.map(([name, shape]): Block => {
        const block = given[name];
        const fits =
          block?.dims.length === shape.length && shape.every((each, axis) => each < 0 || each === block.dims[axis]);
        if (!fits || block.data.length !== countElements(block.dims))
          throw new Error(`The input "${name}" must have the shape [${shape}].`);
        return block;
      });
      const plan = findPlan(blocks.map(({ dims }) => dims));
      const { floats } = machine;
      for (let i = 0; i < blocks.length; i++) floats.set(blocks[i].data, plan.inputs[i].address / 4);
      for (const step of plan.steps) step();
      const result: Record<string, Block> = {};
      for (const [i, { address, shape }] of plan.outputs.entries())
        result[graph.outputs[i]] = { data: floats.slice(address / 4, address / 4 + countElements(shape)), dims: shape };
      return result;
    },
    async release() {
      if (isOpen) machine.give(start, size);
      isOpen = false;
      plans.clear();
    },
  };
}
