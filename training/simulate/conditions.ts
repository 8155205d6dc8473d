/** What a stored observation is conditional on, so that new runs can repeat its experiment. */

import { type Conditions, pickGiven } from "../../problem/given.ts";
import type { Layout } from "../../problem/layout.ts";
import { listCollections } from "../../problem/observation.ts";
import type { Values } from "../../problem/variables.ts";

/** A given 0.1 is stored as 0.10000000149, and a simulator that compares it with 0.1 must get it back. */
function restoreDecimal(_: string, value: unknown): unknown {
  const short = typeof value === "number" ? Number(value.toPrecision(7)) : undefined;
  return short !== undefined && Math.fround(short) === value ? short : value;
}

export function readConditions(layout: Layout, row: Float32Array): Conditions {
  const observation = layout.read(row);
  const sizes = listCollections(layout.fields).map(({ name }) => [name, (observation[name] as Values[]).length]);
  const given = pickGiven(layout.fields, observation);
  return { sizes: Object.fromEntries(sizes), given: given && JSON.parse(JSON.stringify(given, restoreDecimal)) };
}
