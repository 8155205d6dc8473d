/** A graph that has been checked, with its values numbered, and the plan that runs it at given input shapes. */
import { describeError, show } from "../../../numerics/values.ts";
import type { Storage } from "./allocator.ts";
import type { Machine } from "./machine.ts";
import type { Operator } from "./operators/operator.ts";
import { OPERATORS } from "./operators/registry.ts";
import { Planner, type Step } from "./planner.ts";
import { demand, type Graph, type Node } from "./reader.ts";
import type { Shape, Tensor } from "./tensor.ts";

interface Instruction {
  readonly node: Node;
  readonly operator: Operator;
  readonly inputs: readonly number[];
}

/** Values are numbered in order: the constants, the inputs, and then each instruction's outputs. */
export interface Program {
  readonly instructions: readonly Instruction[];
  readonly outputs: readonly number[];
  /** How many times each value is read. */
  readonly reads: readonly number[];
}

export interface Plan {
  readonly inputs: readonly Tensor[];
  readonly steps: readonly Step[];
  readonly outputs: readonly Tensor[];
  /** The workspace that its addresses lie in. */
  readonly workspace: Machine["workspace"];
}

function findOperator({ op, inputs, outputs, attributes }: Node): Operator {
  const operator = OPERATORS.get(op);
  if (!operator) throw new Error(`It lacks the operator ${show(op)}.`);
  if (inputs.length !== (operator.inputs ?? (inputs.length || 1)) || outputs.length === 0)
    throw new Error(`It lacks the operator ${show(op)} with ${inputs.length} inputs and ${outputs.length} outputs.`);
  for (const name of attributes.keys())
    if (!operator.attributes?.includes(name))
      throw new Error(`It lacks the operator ${show(op)} with the attribute ${show(name)}.`);
  return operator;
}

export function compile({ constants, inputs, nodes, outputs }: Graph): Program {
  const numbers = new Map<string, number>();
  const reads: number[] = [];
  const define = (name: string): void => void numbers.set(name, reads.push(0) - 1);
  function read(name: string): number {
    const number = numbers.get(name);
    if (number === undefined) throw new Error(`The value ${show(name)} is used before it is made.`);
    reads[number]++;
    return number;
  }
  for (const name of [...constants.keys(), ...inputs.keys()]) define(name);
  const instructions = nodes.map((node) => {
    const instruction = { node, operator: findOperator(node), inputs: node.inputs.map(read) };
    node.outputs.forEach(define);
    return instruction;
  });
  return { instructions, outputs: outputs.map(read), reads };
}

export function makePlan(machine: Machine, program: Program, constants: readonly Tensor[], shapes: Shape[]): Plan {
  const planner = new Planner(machine);
  const { space } = planner;
  const values = [...constants];
  function keep(x: Tensor): void {
    if (x.storage) x.storage.readers += program.reads[values.length];
    values.push(x);
  }
  function freeIfDone(storage: Storage | undefined): void {
    if (storage?.readers !== 0) return;
    storage.readers = -1;
    space.give(storage.start, storage.bytes);
  }
  const inputs = shapes.map((shape) => planner.create(shape));
  inputs.forEach(keep);
  for (const { node, operator, inputs: numbers } of program.instructions) {
    const operands = numbers.map((number) => values[number]);
    planner.fresh = [];
    try {
      const made = operator.plan(planner, operands, node);
      demand((Array.isArray(made) ? made.length : 1) === node.outputs.length, "It has the wrong number of outputs.");
      if (Array.isArray(made)) made.forEach(keep);
      else keep(made);
    } catch (cause) {
      throw new Error(`The light engine cannot run ${node.op} at these shapes. ${describeError(cause)}`, { cause });
    }
    for (const { storage } of operands) {
      if (storage) storage.readers--;
      freeIfDone(storage);
    }
    planner.fresh.forEach(freeIfDone);
  }
  const outputs = program.outputs.map((number) => planner.dense(values[number]));
  const { workspace } = machine;
  if (space.top - workspace.start <= workspace.bytes) return { inputs, steps: planner.steps, outputs, workspace };
  machine.reserve(space.top - workspace.start);
  return makePlan(machine, program, constants, shapes);
}
