/** Simulations that played no part in a model's fitting or calibration, from its problem or from a table. */

import type { ReadOptions } from "../../files/lines.ts";
import { permutation } from "../../numerics/generator.ts";
import { createRows, getRow, type Pairs, pickRows, type Rows } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { listCollections, plainFields } from "../../problem/observation.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { withDerived } from "../problem/derived.ts";
import { describeDifference, describeSchema, type Outlined } from "../problem/describe.ts";
import { convertParameters } from "../problem/rescalings.ts";
import type { Reporter } from "../progress.ts";
import { addGaps } from "../simulate/gaps.ts";
import type { Simulator } from "../simulate/simulator.ts";
import { readTable } from "../simulate/table/table.ts";
import { findUnseenRows } from "../simulate/table/unseen.ts";
import { openStream } from "../streams.ts";
import { mapRows } from "../tensors/map-rows.ts";

export interface Fresh extends Pairs {
  /** The parameters with the derived quantities. */
  readonly truth: Rows;
  /** Where they came from, in words. */
  readonly origin: string;
}

interface Wanted {
  readonly manifest: Manifest;
  readonly count: number;
  readonly seed: number;
  readonly reporter: Reporter;
}

function requireSameSchema(what: string, given: Outlined, manifest: Manifest): void {
  const difference = describeDifference(given, manifest);
  if (difference) throw new Error(`The ${what} is not this model's. ${difference}`);
}

/** Rewrites rows for the model's own layout, whose sets may have room for more records or fewer. */
function convertRows(x: Rows, from: Layout, { observation }: Manifest, seed: number): Rows {
  const layout = new Layout(observation);
  const out = createRows(x.count, layout.width);
  for (let i = 0; i < x.count; i++) layout.write(from.read(getRow(x, i)), getRow(out, i));
  addGaps(layout, out, openStream(seed, "gaps", 3));
  return out;
}

export async function simulateFresh(engine: Engine, simulator: Simulator, wanted: Wanted): Promise<Fresh> {
  const { manifest, count, seed, reporter } = wanted;
  simulator.adopt(manifest);
  const { schema } = simulator;
  const described = describeSchema(schema);
  requireSameSchema("problem", described, manifest);
  for (const [j, { name, prior }] of described.parameters.entries()) {
    const trained = manifest.parameters[j].prior;
    if (trained !== undefined && prior !== trained)
      reporter.note?.(`Warning: the prior of ${name} is ${prior}, but the model was trained on ${trained}.`);
  }
  const { theta, x } = await simulator.gather({ purpose: "check" }, count);
  const truth = await mapRows(engine, [theta], (values) => withDerived(schema, values));
  const origin = "fresh simulations of the problem";
  return { theta, truth, x: convertRows(x, new Layout(schema.observation), manifest, seed), origin };
}

export async function readFresh(path: string, options: Omit<ReadOptions, "note">, wanted: Wanted): Promise<Fresh> {
  const { manifest, count, seed, reporter } = wanted;
  if (manifest.derived.length > 0)
    throw new Error("A table holds no derived quantities, so check this model with its problem.");
  const listed = manifest.parameters.map(({ name, low, high, labels }) => ({
    name,
    labels,
    support: { low: low ?? -Infinity, high: high ?? Infinity, labels },
  }));
  const collections = listCollections(manifest.observation);
  const declare = (kind: string): string[] =>
    collections
      .filter(({ records }) => records.kind === kind)
      .map(({ name, records }) => `${name}=${records.fields.map((field) => field.name)}`);
  const fields = [...plainFields(manifest.observation), ...collections.flatMap(({ records }) => records.fields)];
  const optional = fields.flatMap((field) => (field.optional ? [field.name] : [])).join();
  // Or else a given column with a name such as "index" would be taken for a label.
  const given = manifest.observation.flatMap((field) => (field.given ? [field.name] : [])).join();
  const columns = { optional, given, set: declare("set"), series: declare("series") };
  const table = await readTable(path, listed, { ...options, ...columns }, reporter);
  // The columns may come in another order.
  const order = manifest.observation.map(({ name }) => name);
  const observation = table.observation.toSorted((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
  requireSameSchema("table", { parameters: table.parameters, derived: [], observation }, manifest);
  const { theta, x, isOwn } = findUnseenRows(table, manifest, reporter);
  if (x.count > count)
    reporter.note?.(`Using ${count} of ${x.count} rows, chosen at random. --simulations sets how many.`);
  const chosen = permutation(x.count, openStream(seed, "check")).subarray(0, count);
  const truth = convertParameters(pickRows(theta, chosen), table.parameters, manifest.parameters);
  return {
    theta: truth,
    truth,
    x: convertRows(pickRows(x, chosen), new Layout(table.observation), manifest, seed),
    origin: isOwn ? "test rows of the training table" : "rows of a table",
  };
}
