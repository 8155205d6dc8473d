/** Replicates from the problem's simulator: a run at each posterior draw, at the observation's sizes and given values. */

import type { Generator } from "../../../numerics/generator.ts";
import { describeError } from "../../../numerics/values.ts";
import { InputError } from "../../../problem/errors.ts";
import { mergeGiven, pickGiven } from "../../../problem/given.ts";
import type { Layout } from "../../../problem/layout.ts";
import { listCollections } from "../../../problem/observation.ts";
import type { Problem, SimulationContext } from "../../../problem/problem.ts";
import { wrapGenerator } from "../../../problem/random.ts";
import { unflatten, type Values, type Variable } from "../../../problem/variables.ts";
import type { Meter } from "../../corrections/exact/joint.ts";
import { LEAST_REPLICATES } from "./band.ts";

/** Gives stored rows. Runs that fail are left out, as they were in training. */
export async function simulateReplicates(
  problem: Problem,
  parameters: readonly Variable[],
  layout: Layout,
  observation: Values,
  draws: readonly Float32Array[],
  meter: Meter,
  generator: Generator,
): Promise<Float32Array[]> {
  const counts = listCollections(layout.fields).map(({ name }) => [name, (observation[name] as Values[]).length]);
  const given = pickGiven(layout.fields, observation);
  const context = { sizes: Object.freeze(Object.fromEntries(counts)), ...(given && { given }) } as SimulationContext;
  const random = wrapGenerator(generator);
  const rows: Float32Array[] = [];
  let failure: unknown;
  for (let k = 0; k < draws[0].length; k++) {
    const point = draws.map((column) => column[k]);
    await meter.spend();
    try {
      if (!point.every(Number.isFinite)) throw new RangeError("A posterior draw is not a number.");
      const row = new Float32Array(layout.width);
      layout.write(mergeGiven(given, await problem.simulate(unflatten(parameters, point), random, context)), row);
      rows.push(row);
    } catch (error) {
      failure ??= error;
    }
  }
  if (rows.length >= LEAST_REPLICATES) return rows;
  throw new InputError(
    "predictive",
    `"predictive" needs ${LEAST_REPLICATES} runs of the simulator that work, but ${meter.runs - rows.length} of ${meter.runs} failed at this posterior. The first: ${describeError(failure)}`,
  );
}
