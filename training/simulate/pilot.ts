/**
 * The first few runs of the fitting series, seen in float64, from which the observation's rescaling is chosen. A problem
 * that needs none goes on to use them, so for it they cost nothing.
 */

import { createRows, getRow, type Rows, range } from "../../numerics/rows.ts";
import type { Layout } from "../../problem/layout.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { Problem } from "../../problem/problem.ts";
import { createRandom } from "../../problem/random.ts";
import { listRescalings, rescaleElement } from "../../problem/rescaling.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues, flatten } from "../../problem/variables.ts";
import { type Extents, groupExtents, measureExtents } from "../problem/extents.ts";
import { chooseForObservation } from "../problem/rescalings.ts";
import type { Shard } from "./store/shard.ts";

/** A pilot has the first count, which is one shard. If that says too little it has the second, within the least budget. */
export const PILOT_RUNS = [8, 48];
/** A rescaling is always chosen under this seed, the default one, so that every training of a problem has the same. */
export const PILOT_SEED = 1;
/** With fewer runs that worked, values may lie close together by chance. */
const LEAST_VALID = 6;
/** Draws of the prior are cheap, and this many show its range. */
const PRIOR_DRAWS = 256;

/** Rows of flat parameters in float64, which are the same for every seed. */
export function drawPrior({ parameters: priors }: Problem, { parameters }: Schema): Float64Array[] {
  const random = createRandom(PILOT_SEED);
  return range(PRIOR_DRAWS).map(() => {
    const row = new Float64Array(countValues(parameters));
    flatten(parameters, sampleParameters(priors, random), "parameters", row);
    return row;
  });
}

/** Those draws as stored rows would hold them. */
export function roundDraws(draws: readonly Float64Array[], parameters: Schema["parameters"]): Rows {
  const elements = listRescalings(parameters);
  const values = draws.flatMap((row) => elements.map((element, j) => rescaleElement(element, 0, row[j])));
  return createRows(draws.length, elements.length, Float32Array.from(values));
}

function measureStored(layout: Layout, { start, x, failures }: Shard): Extents[] {
  const rows = range(x.count).filter((row) => !failures.some(({ run }) => run === start + row));
  return rows.map((row) => measureExtents(layout, getRow(x, row)));
}

/** A worker of an older release sends no extents, which leaves only its rounded values. */
export const listExtents = (layout: Layout, shards: readonly Shard[]): Extents[] =>
  shards.flatMap((shard) => shard.extents ?? measureStored(layout, shard));

/** Whether enough runs worked, and each field had a value other than 0 in some. */
export function isInformative(layout: Layout, runs: readonly Extents[]): boolean {
  const hasSize = groupExtents(layout, runs).every(([, elements]) => elements.flat(2).some((value) => value !== 0));
  return runs.length >= LEAST_VALID && hasSize;
}

/** Whether stored runs show by themselves that no rescaling is needed. A constant may be all that rounding has left. */
export function isPlainlyOrdinary(layout: Layout, stored: Shard): boolean {
  const runs = measureStored(layout, stored);
  const varies = groupExtents(layout, runs).every(([, elements]) =>
    elements.every((each) => new Set(each.flat()).size > 1),
  );
  return varies && isInformative(layout, runs) && Object.keys(chooseForObservation(layout, runs)).length === 0;
}
