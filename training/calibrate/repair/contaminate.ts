/** Mixes foreign records into sets. Mean features are linear in the records, so no set need be rebuilt. */

import { createRows, getRow, type Rows } from "../../../numerics/rows.ts";
import type { Random } from "../../../problem/random.ts";

/** The largest share of a set that the repair is taught to see through. */
const MOST_CONTAMINATION = 0.35;
const CLEAN = 0.15;

/**
 * `features` are those of clean sets, and `strays` those of single records, which are simulated or lie anywhere in
 * the simulated range. The foreign part is another set, one repeated record, or several scattered ones.
 */
export function contaminated(features: Rows, strays: Rows, random: Random): Rows {
  const out = createRows(features.count, features.width, features.data.slice());
  const anyOf = (rows: Rows): Float32Array => getRow(rows, random.integer(0, rows.count - 1));
  for (let i = 0; i < out.count; i++) {
    if (random.bernoulli(CLEAN)) continue;
    const share = MOST_CONTAMINATION * random.uniform(0, 1) ** 1.5;
    const sources = random.bernoulli(0.3) ? features : strays;
    const parts = Math.floor(random.logUniform(1, sources === strays ? 20 : 3));
    const row = getRow(out, i);
    for (let k = 0; k < row.length; k++) row[k] *= 1 - share;
    for (let part = 0; part < parts; part++) {
      const foreign = anyOf(sources);
      for (let k = 0; k < row.length; k++) row[k] += (share / parts) * foreign[k];
    }
  }
  return out;
}
