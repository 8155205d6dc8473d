/**
 * Finds each record's own draw of `random` among a run's recorded ones. Runs differ in their number n of records, so
 * record r's draw is sought at offset + step · r + skip · n. That covers a simulator that goes record by record, and
 * one that goes column by column.
 */

import { createUnknownRows, getRow, type Rows, range } from "../../../numerics/rows.ts";
import { CLIP, SIGNIFICANT } from "./residuals.ts";
import type { Segment } from "./segments.ts";

export type DrawPattern = Record<"offset" | "step" | "skip" | "sign", number>;

/** The runs and the records of each that are compared, which is ample for a correlation of 0.1. */
const COMPARED = { runs: 1500, records: 4 };
/** More draws for each record than this are not looked for. */
const MOST_STEP = 4;

/** How many records each run has. `values` has NaN after the last. */
export function countFilled(values: Rows, { columns, length }: Segment): number[] {
  return range(values.count).map((i) => {
    const row = getRow(values, i);
    return 1 + range(length).findLastIndex((r) => range(columns).some((j) => !Number.isNaN(row[j * length + r])));
  });
}

const locate = ({ offset, step, skip }: DrawPattern, record: number, size: number): number =>
  offset + step * record + skip * size;

/** For each column, the pattern of the draws that its residuals follow, if they follow any. */
export function findDrawPatterns(
  residuals: Rows,
  values: Rows,
  noise: Rows,
  segment: Segment,
): (DrawPattern | undefined)[] {
  const { columns, length } = segment;
  const count = Math.min(residuals.count, COMPARED.runs);
  const sizes = countFilled({ ...values, count }, segment);
  const steps = range(Math.min(MOST_STEP, columns + 1));
  return range(columns).map((column) => {
    let best: { pattern?: DrawPattern; size: number } = { size: SIGNIFICANT };
    for (const [step, skip] of steps.flatMap((a) => steps.map((b) => [a + 1, b]))) {
      const [products, squares] = [new Float64Array(noise.width), new Float64Array(noise.width)];
      for (let i = 0; i < count; i++) {
        const draws = getRow(noise, i);
        // The first records and the last, so that a pattern must hold throughout.
        for (let k = 0; k < Math.min(sizes[i], COMPARED.records); k++) {
          const r = k % 2 ? sizes[i] - 1 - (k >> 1) : k >> 1;
          const z = Math.max(-CLIP, Math.min(CLIP, residuals.data[i * residuals.width + column * length + r]));
          for (let offset = 0, at = step * r + skip * sizes[i]; at < noise.width; offset++, at++) {
            const product = z * draws[at] || 0;
            products[offset] += product;
            squares[offset] += product * product;
          }
        }
      }
      for (const [offset, sum] of products.entries()) {
        const size = Math.abs(sum) / Math.sqrt(squares[offset]);
        if (size > best.size) best = { size, pattern: { offset, step, skip, sign: Math.sign(sum) } };
      }
    }
    return best.pattern;
  });
}

/** Each value's own draw in every run, with NaN where it is not known. */
export function gatherRecordDraws(
  noise: Rows,
  values: Rows,
  patterns: readonly (DrawPattern | undefined)[],
  segment: Segment,
): Rows {
  const out = createUnknownRows(noise.count, segment.columns * segment.length);
  for (const [i, size] of countFilled(values, segment).entries()) {
    const [draws, row] = [getRow(noise, i), getRow(out, i)];
    for (const [j, pattern] of patterns.entries())
      for (let r = 0; pattern && r < size; r++)
        row[j * segment.length + r] = pattern.sign * draws[locate(pattern, r, size)];
  }
  return out;
}
