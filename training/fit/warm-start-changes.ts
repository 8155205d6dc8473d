/**
 * What has changed since a warm start was trained. Its weights mean something only under its own scales, and those are
 * fitted to its prior and its simulator. So after a change, the fit starts afresh.
 */

import { isDeepStrictEqual } from "node:util";
import { getColumn, type Pairs, type Rows, sliceRows } from "../../numerics/rows.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import type { Schema } from "../../problem/schema.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { describeSchema } from "../problem/describe.ts";
import { mapRows } from "../tensors/map-rows.ts";
import type { Preprocessing } from "./preprocess/preprocess.ts";

/** Stored scales are tried on `sample` runs, and refused if they clip too much of a statistic or shrink its sd. */
const REUSE = { sample: 2000, mostClipped: 0.01, leastSd: 0.25 };
/** A prior has changed if a parameter's mean or variance has moved by both so many standard `errors` and this `least`. */
const DRIFT = { errors: 5, least: 0.1 };

export const explainColdStart = (change: string, { version }: Manifest): string =>
  `Warning: the warm start is not used, because ${change} since version ${version}. The fit starts afresh.`;

/** A change in how the priors or the fields are declared, in words. They have the same names and shapes. */
export function findDeclaredChange(schema: Schema, earlier: Manifest): string | undefined {
  const { parameters, observation } = describeSchema(schema);
  // A unit is only a label.
  const toPlain = (value: object): unknown =>
    JSON.parse(JSON.stringify(value, (key, each) => (key === "unit" ? undefined : each)));
  const differ = (a: object, b: object): boolean => !isDeepStrictEqual(toPlain(a), toPlain(b));
  const describe = ({ prior, low, high }: Manifest["parameters"][number]): string =>
    `${prior ?? "a table's"} on ${low ?? ""}..${high ?? ""}`;
  for (const [j, now] of parameters.entries()) {
    const before = earlier.parameters[j];
    if (!differ(now, before)) continue;
    const hasLabels = now.prior && before.prior && now.prior !== before.prior;
    const [from, to] = hasLabels ? [before.prior, now.prior] : [describe(before), describe(now)];
    return `the prior of ${now.name} has changed from ${from} to ${to}`;
  }
  const field = observation.find((now, j) => differ(now, earlier.observation[j]));
  return field && `the declaration of the field ${field.name} has changed`;
}

/** A table's prior, and one that is dependent or given as draws, can change while its declaration reads the same. */
async function hasPriorMoved({ parameters }: Preprocessing, theta: Rows, fittedOn: number): Promise<boolean> {
  const standardising = parameters.withResidual({
    forward: (value) => ({ value, logDet: 0 }),
    inverse: (value) => value,
  });
  const standard = await standardising.targets(theta, theta, (values) => values);
  const noise = Math.sqrt(1 / theta.count + 1 / Math.min(REUSE.sample, fittedOn));
  const hasMoved = (values: Float32Array, expected: number): boolean => {
    const { mean, sd } = computeMoments(values);
    return Math.abs(mean - expected) > Math.max(DRIFT.least, DRIFT.errors * sd * noise);
  };
  return Array.from({ length: parameters.continuous }, (_, j) => getColumn(standard, j)).some(
    (column) =>
      hasMoved(column, 0) ||
      hasMoved(
        column.map((value) => value * value),
        1,
      ),
  );
}

/** A change that only the simulations show, in words. `stored` is the warm start's preprocessing. */
export async function findMeasuredChange(
  engine: Engine,
  stored: Preprocessing,
  { theta, x }: Pairs,
  earlier: Manifest,
): Promise<string | undefined> {
  if (await hasPriorMoved(stored, sliceRows(theta, 0, REUSE.sample), earlier.provenance.simulations))
    return "the prior's draws have moved";
  const { scale, computeStatistics } = stored.observation;
  const statistics = await computeStatistics(sliceRows(x, 0, REUSE.sample));
  const scaled = await mapRows(engine, [statistics], (all) => scale(all).scaled);
  const clipped = await mapRows(engine, [statistics], (all) => scale(all).clipped);
  const suits = stored.state.observation.statistics.every(({ low, high }, j) => {
    const column = getColumn(scaled, j);
    const { length } = getColumn(clipped, j).filter((value, i) => value !== column[i]);
    return length <= REUSE.mostClipped * column.length && (low === high || computeMoments(column).sd > REUSE.leastSd);
  });
  return suits ? undefined : "the simulations have changed in scale";
}
