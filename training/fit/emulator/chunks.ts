/**
 * Deals each run's records into rows of a few, for training. The records of a run are independent, so no information is
 * lost. A step then sees many more parameter points for its time, and none of it goes on padding.
 */

import { createRows, getRow, pickRows, type Rows, range } from "../../../numerics/rows.ts";

/** Records in a row. With these many, the work for the records about equals that for their parameters. */
export const CHUNK = 16;
/** Numbers in all the rows together. Beyond it, each run gives only some of its records. */
const MOST_VALUES = 2 ** 25;

export interface Table {
  readonly rows: Rows;
  /** Set where each row is columns of this many records, which are to be dealt. */
  readonly records?:
    | { readonly length: number; readonly sizes: readonly number[]; readonly rare?: readonly number[][] }
    | undefined;
}

/** A table with no records has its row repeated for each of the run's chunks. */
export function dealRecords(tables: readonly Table[]): Rows[] {
  const dealt = tables.flatMap(({ records }) => records ?? []);
  if (dealt.length === 0) return tables.map(({ rows }) => rows);
  const widths = tables.map(({ rows, records }) => (records ? (rows.width / records.length) * CHUNK : rows.width));
  const { count } = tables[0].rows;
  const most = Math.ceil(MOST_VALUES / (count * widths.reduce((a, b) => a + b)));
  const chunks = range(count).flatMap((run) => {
    const parts = Math.max(1, ...dealt.map(({ sizes }) => Math.ceil(sizes[run] / CHUNK)));
    // One more row repeats the run's rare records. They are chosen by their given values alone, which biases nothing.
    const extra = dealt.some(({ rare }) => rare?.[run].length) ? [{ run, part: -1, parts }] : [];
    return [...range(Math.min(most, parts)).map((part) => ({ run, part, parts })), ...extra];
  });
  const runs = chunks.map(({ run }) => run);
  return tables.map(({ rows, records }, t) => {
    if (!records) return pickRows(rows, runs);
    const out = createRows(chunks.length, widths[t]);
    for (const [i, { run, part, parts }] of chunks.entries()) {
      const [from, to] = [getRow(rows, run), getRow(out, i)];
      const rare = (part < 0 && records.rare?.[run]) || [];
      for (let k = 0; k < CHUNK; k++) {
        // Every chunk spans the whole run, and a short run's records come round again.
        const usual = (Math.max(0, part) + k * parts) % Math.max(1, records.sizes[run]);
        const r = rare.length > 0 && k % 2 === 0 ? rare[(k / 2) % rare.length] : usual;
        for (let j = 0; j < out.width / CHUNK; j++) to[j * CHUNK + k] = from[j * records.length + r];
      }
    }
    return out;
  });
}
