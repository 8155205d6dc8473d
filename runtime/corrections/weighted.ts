import { createGenerator, type Generator } from "../../numerics/generator.ts";
import { resampleIndices } from "../../numerics/statistics.ts";
import { computeCredibleEstimates } from "../answer/estimates.ts";
import type { Quantity } from "../answer/quantities.ts";
import type { Corrected, CorrectionRequest } from "./correction.ts";

/** The posterior that weighted draws stand for. There is a column for each of the first quantities. */
export function describeWeighted(
  quantities: readonly Quantity[],
  columns: readonly Float32Array[],
  weights: Float64Array,
  { draws, level }: Pick<CorrectionRequest, "draws" | "level">,
  generator: Generator,
): Corrected {
  function resample(count: number, source: Generator): Float32Array[] {
    const picks = resampleIndices(weights, count, source);
    return columns.map((column) => Float32Array.from(picks, (pick) => column[pick]));
  }
  return {
    estimates: computeCredibleEstimates(quantities.slice(0, columns.length), columns, weights, level),
    columns: resample(draws, generator),
    draw: async (count) => resample(count, createGenerator(0, 3)),
  };
}
