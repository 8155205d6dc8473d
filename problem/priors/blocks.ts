/** Which flat parameters are angles, and which are constrained together. Supports and a manifest's quantities both tell. */

import type { Circle } from "../../numerics/circle.ts";

export interface Placed {
  readonly kind?: string | undefined;
  readonly low: number | null;
  readonly high: number | null;
  /** For an element of a simplex or of an ordered vector, how many elements that has. */
  readonly size?: number | undefined;
}

/** The least share of a simplex, so that it is still positive as a float32. */
export const LEAST_SHARE = 1e-36;
/** How far from 1 the shares of a simplex may sum and still have a density. It allows for rounding to five digits. */
export const SIMPLEX_TOLERANCE = 1e-4;

/** Whether a vector's elements are constrained together. */
export const isJoint = ({ kind }: Pick<Placed, "kind">): boolean => kind === "simplex" || kind === "ordered";

export const findCircle = (placed: Placed | undefined): Circle | undefined =>
  placed?.kind === "circle" ? (placed as Circle) : undefined;

/** A simplex, an ordered vector, or any other flat parameter on its own. */
export interface Block {
  /** Its first flat parameter, and how many it has. */
  readonly start: number;
  readonly size: number;
  /** Its first free coordinate, and how many it has. */
  readonly at: number;
  readonly freedom: number;
}

export function listBlocks(elements: readonly Placed[]): Block[] {
  const blocks: Block[] = [];
  for (let [start, at] = [0, 0]; start < elements.length; ) {
    const { size = 1, kind } = elements[start];
    const freedom = kind === "simplex" ? size - 1 : size;
    blocks.push({ start, size, at, freedom });
    [start, at] = [start + size, at + freedom];
  }
  return blocks;
}
