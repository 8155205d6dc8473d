/** Each field's values within a stored row, for the checks and the report. */

import { getRow, type Rows, range, sliceRows } from "../../numerics/rows.ts";
import { computeQuantiles } from "../../numerics/statistics.ts";
import type { Layout } from "../../problem/layout.ts";
import { locateFields, type ObservationField } from "../../problem/observation.ts";
import type { Channel } from "./kind.ts";
import { findFieldKind } from "./registry.ts";

/** It takes this many whole numbers, and no fraction, to conclude that a field is whole. */
const LEAST_WHOLE = 200;
/** About how many of a field's values its quantiles are computed from. */
const SAMPLE = 200_000;
/** Quantile k is at k / 1000, so that readers can index them by thousandths. */
const LEVELS = range(1001).map((k) => k / 1000);

export function listChannels(layout: Layout, x: Rows): Channel[] {
  return locateFields(layout.fields).map(({ field, input, start, length }) => {
    const part = layout.parts.find((each) => each.input === input) as Layout["parts"][number];
    const [records, stride] = part.collection ? part.shape : [1, 0];
    function findPositions(row: Float32Array): number[] {
      const positions: number[] = [];
      for (let r = 0, at = part.start; r < records && (!part.collection || row[at] === 1); r++, at += stride)
        for (let j = at + start; j < at + start + length; j++) if (!Number.isNaN(row[j])) positions.push(j);
      return positions;
    }
    const { count } = sliceRows(x, 0, Math.ceil(SAMPLE / (records * length)));
    const values = range(count).flatMap((i) => findPositions(getRow(x, i)).map((at) => x.data[i * x.width + at]));
    const quantiles = computeQuantiles(values, LEVELS);
    const isWhole = values.length >= LEAST_WHOLE && values.every(Number.isInteger);
    const declared = part.collection ?? (layout.plain.find(({ name }) => name === field) as ObservationField);
    return {
      field,
      kind: findFieldKind(declared),
      axis: declared.axis,
      start,
      length,
      findPositions,
      quantiles,
      isWhole,
    };
  });
}
