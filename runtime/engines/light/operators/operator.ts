import type { Planner } from "../planner.ts";
import { demand, type Node } from "../reader.ts";
import type { Tensor } from "../tensor.ts";

export interface Operator {
  /** How many inputs it takes. Absent where that varies. */
  readonly inputs?: number;
  /** The attributes that it understands. A node with any other is refused. */
  readonly attributes?: readonly string[];
  plan(planner: Planner, inputs: readonly Tensor[], node: Node): Tensor | Tensor[];
}

export const attribute = ({ attributes }: Node, name: string, fallback: number): number =>
  attributes.get(name)?.[0] ?? fallback;

export function requireKnown({ known }: Tensor): readonly number[] {
  demand(known !== undefined, "A shape or an index depends on the data.");
  return known;
}

/** A list of whole numbers that exists only while planning. It has no values in memory, so it counts as empty. */
export function knownList(known: readonly number[]): Tensor {
  return { address: 0, shape: [0], strides: [4], storage: undefined, known };
}
