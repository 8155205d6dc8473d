/** Mixes foreign records into sets. Mean features are linear in the records, so no set need be rebuilt. */

import { createRows, getRow, type Rows } from "../../../numerics/rows.ts";
import type { Random } from "../../../problem/random.ts";

/** The largest share of a set that the repair is trained on. */
export const MOST_CONTAMINATION = 0.35;
/** The share of the sets that stay clean, and of the others whose foreign part comes from other sets. */
const CLEAN = 0.15;
const FROM_SETS = 0.3;
const MOST_PARTS = { sets: 3, outliers: 20 };

/**
 * `features` are those of clean sets, and `outliers` those of single records, which are simulated or lie anywhere in
 * the simulated range. The foreign part is another set, one repeated record, or several scattered ones.
 */
export function contaminate(features: Rows, outliers: Rows, random: Random): Rows {
  const out = createRows(features.count, features.width, features.data.slice());
  const pickRow = (rows: Rows): Float32Array => getRow(rows, random.integer(0, rows.count - 1));
  for (let i = 0; i < out.count; i++) {
    if (random.bernoulli(CLEAN)) continue;
    const share = MOST_CONTAMINATION * random.uniform(0, 1) ** 1.5;
    const sources = random.bernoulli(FROM_SETS) ? features : outliers;
    const parts = Math.floor(random.logUniform(1, sources === outliers ? MOST_PARTS.outliers : MOST_PARTS.sets));
    const row = getRow(out, i);
    for (let k = 0; k < row.length; k++) row[k] *= 1 - share;
    for (let part = 0; part < parts; part++) {
      const foreign = pickRow(sources);
      for (let k = 0; k < row.length; k++) row[k] += (share / parts) * foreign[k];
    }
  }
  return out;
}
