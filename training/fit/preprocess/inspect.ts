import { getColumn, type Pairs, type Rows, sliceRows } from "../../../numerics/rows.ts";
import { plainFields } from "../../../problem/observation.ts";
import type { Schema } from "../../../problem/schema.ts";
import { flatNames } from "../../../problem/variables.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { withDerived } from "../../problem/derived.ts";
import type { Reporter } from "../../progress.ts";
import { mapRows } from "../../tensors/map-rows.ts";

/** Simulations that are inspected. */
const SAMPLE = 2000;
/** A column whose whole range is under this share of its size keeps only a few hundred float32 values. */
const COARSE = 2e-5;

function checkRanges(rows: Rows, names: readonly string[]): { name: string; isConstant: boolean; isCoarse: boolean }[] {
  return names.map((name, j) => {
    const values = getColumn(sliceRows(rows, 0, SAMPLE), j).filter((value) => !Number.isNaN(value));
    const [least, greatest] = [Math.min(...values), Math.max(...values)];
    const isCoarse = greatest >= least && greatest - least < COARSE * Math.abs(greatest);
    return { name, isConstant: least === greatest, isCoarse };
  });
}

/** Refuses simulations that cannot give a sound model, and warns of values that float32 cannot resolve. */
export async function inspectSimulations(
  engine: Engine,
  schema: Schema,
  { theta, x }: Pairs,
  reporter: Reporter,
): Promise<void> {
  const advice = "Graphs compute in 32-bit floats, which hold 7 digits; subtract a fixed offset from it.";
  for (const { name, isConstant, isCoarse } of checkRanges(theta, flatNames(schema.parameters))) {
    if (isConstant)
      throw new RangeError(`The parameter "${name}" never varies in its first 7 digits, so it cannot be inferred.`);
    if (isCoarse) throw new RangeError(`The parameter "${name}" varies too little for its size. ${advice}`);
  }
  for (const { name, isConstant, isCoarse } of checkRanges(x, flatNames(plainFields(schema.observation)))) {
    if (isCoarse && !isConstant) reporter.note?.(`Warning: "${name}" varies very little for its size. ${advice}`);
  }
  const truth = await mapRows(engine, [sliceRows(theta, 0, SAMPLE)], (values) => withDerived(schema, values));
  for (const [j, name] of flatNames(schema.derived).entries()) {
    if (getColumn(truth, theta.width + j).some(Number.isNaN))
      throw new RangeError(`The derived quantity "${name}" is NaN for some parameters that the prior allows.`);
  }
}
