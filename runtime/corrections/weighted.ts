import { createGenerator, type Generator } from "../../numerics/generator.ts";
import type { Smoothed } from "../../numerics/psis.ts";
import { resampleIndices } from "../../numerics/statistics.ts";
import type { Verdict } from "../answer/answer.ts";
import { computeCredibleEstimates } from "../answer/estimates.ts";
import type { Quantity } from "../answer/quantities.ts";
import type { Corrected, CorrectionRequest } from "./correction.ts";
import { chooseKHatLimit } from "./exact/sampling.ts";

/** Effective sizes at which a mean's Monte Carlo error is 0.05 sd, and 0.14 sd. */
const LEAST_EFFECTIVE = { pass: 400, warn: 50 };
/** Over this k̂ the weights have no mean. */
const HOPELESS_K_HAT = 1;

export function judgeWeights({ kHat, effectiveSize, weights }: Omit<Smoothed, "logMean">): Verdict {
  if (!(effectiveSize >= LEAST_EFFECTIVE.warn && kHat <= HOPELESS_K_HAT)) return "fail";
  const isSound = effectiveSize >= LEAST_EFFECTIVE.pass && kHat <= chooseKHatLimit(effectiveSize, weights.length);
  return isSound ? "pass" : "warn";
}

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
