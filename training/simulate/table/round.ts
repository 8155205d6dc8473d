/** A table is read in float64. Its own values then choose its rescalings, and only after that is it rounded. */

import { createRows, getRow, type Pairs, type Rows, range } from "../../../numerics/rows.ts";
import { describeError } from "../../../numerics/values.ts";
import { Layout } from "../../../problem/layout.ts";
import type { ObservationField } from "../../../problem/observation.ts";
import { measureExtents } from "../../problem/extents.ts";
import {
  applyRescalings,
  chooseForObservation,
  chooseForParameters,
  describeRescalings,
} from "../../problem/rescalings.ts";
import type { Parameter } from "./schema.ts";

export interface ExactRows extends Omit<Rows, "data"> {
  readonly data: Float64Array;
}

interface Columns {
  readonly parameters: readonly Parameter[];
  readonly observation: readonly ObservationField[];
}

/** The rows that a rescaling is chosen from. */
const SAMPLE = 256;
/** Steps of the golden ratio spread over a sorted table, and do not keep time with a grid. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

const getExactRow = ({ width, data }: ExactRows, i: number): Float64Array => data.subarray(i * width, (i + 1) * width);

function sampleRows(rows: ExactRows): Float64Array[] {
  const pick = (k: number): number => (rows.count <= SAMPLE ? k : Math.floor(((k * GOLDEN) % 1) * rows.count));
  return range(Math.min(SAMPLE, rows.count)).map((k) => getExactRow(rows, pick(k)));
}

function roundRows(rows: ExactRows, fields: readonly ObservationField[], rescaled: readonly ObservationField[]): Rows {
  const [from, to] = [new Layout(fields), new Layout(rescaled)];
  const out = createRows(rows.count, rows.width, Float32Array.from(rows.data));
  for (let i = 0; i < rows.count; i++) {
    const row = getRow(out, i);
    if (fields === rescaled && !row.includes(Infinity) && !row.includes(-Infinity)) continue;
    try {
      to.write(from.read(getExactRow(rows, i)), row);
    } catch (cause) {
      throw new Error(`Simulation ${i + 1}: ${describeError(cause)}`, { cause });
    }
  }
  return out;
}

export function roundTable(
  columns: Columns,
  { theta, x }: Record<"theta" | "x", ExactRows>,
  note: ((message: string) => void) | undefined,
): Columns & { pairs: Pairs } {
  const layout = new Layout(columns.observation);
  const runs = sampleRows(x).map((row) => measureExtents(layout, row));
  const rescalings = {
    parameters: chooseForParameters(columns.parameters, sampleRows(theta)),
    observation: chooseForObservation(layout, runs),
  };
  for (const message of describeRescalings(rescalings, layout, runs)) note?.(message);
  const rescaled = applyRescalings(columns, rescalings);
  // A category is an index by now, so it is rounded as a number.
  const asNumbers = ({ parameters }: Columns): Parameter[] =>
    parameters.map((each) => ({ ...each, labels: undefined }));
  const numbers = asNumbers(columns);
  const pairs = {
    theta: roundRows(theta, numbers, rescaled === columns ? numbers : asNumbers(rescaled)),
    x: roundRows(x, columns.observation, rescaled.observation),
  };
  return { ...rescaled, pairs };
}
