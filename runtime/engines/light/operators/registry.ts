import { ELEMENTWISE } from "./elementwise.ts";
import { LAYOUT } from "./layout.ts";
import type { Operator } from "./operator.ts";
import { PRODUCTS } from "./products.ts";
import { REDUCTIONS } from "./reductions.ts";

/** Every operator that the tracer writes, in the forms that it writes them. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  Object.entries({ ...ELEMENTWISE, ...LAYOUT, ...REDUCTIONS, ...PRODUCTS }),
);
