/** Simulations that played no part in a model's fitting or calibration, from its problem or from a table. */

import type { ReadOptions } from "../../files/lines.ts";
import { permutation } from "../../numerics/generator.ts";
import { createRows, getRow, pickRows, type Rows } from "../../numerics/rows.ts";
import { Layout } from "../../problem/layout.ts";
import { listCollections, plainFields } from "../../problem/observation.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { withDerived } from "../problem/derived.ts";
import { describeSchema, differenceFrom, type Outlined } from "../problem/describe.ts";
import type { Reporter } from "../progress.ts";
import { addGaps } from "../simulate/gaps.ts";
import type { Simulator } from "../simulate/simulator.ts";
import { readTable, splitTable } from "../simulate/table/table.ts";
import { openStream } from "../streams.ts";
import { mapRows } from "../tensors/map-rows.ts";

export interface Fresh {
  /** The parameters, and the same with the derived quantities. */
  readonly theta: Rows;
  readonly truth: Rows;
  readonly x: Rows;
  /** Where they came from, in words. */
  readonly origin: string;
}

interface Wanted {
  readonly manifest: Manifest;
  readonly count: number;
  readonly seed: number;
  readonly reporter: Reporter;
}

function demandSame(what: string, given: Outlined, manifest: Manifest): void {
  const difference = differenceFrom(given, manifest);
  if (difference) throw new Error(`The ${what} is not this model's. ${difference}`);
}

/** Rewrites rows for the model's own layout, whose sets may have room for more records or fewer. */
function restored(x: Rows, from: Layout, { observation }: Manifest, seed: number): Rows {
  const layout = new Layout(observation);
  const out = createRows(x.count, layout.width);
  for (let i = 0; i < x.count; i++) layout.write(from.read(getRow(x, i)), getRow(out, i));
  addGaps(layout, out, openStream(seed, "gaps", 3));
  return out;
}

export async function freshFromSimulator(
  engine: Engine,
  simulator: Simulator,
  { manifest, count, seed, reporter }: Wanted,
): Promise<Fresh> {
  const { schema } = simulator;
  const described = describeSchema(schema);
  demandSame("problem", described, manifest);
  for (const [j, { name, prior }] of described.parameters.entries()) {
    const trained = manifest.parameters[j].prior;
    if (trained !== undefined && prior !== trained)
      reporter.note?.(`Warning: the prior of ${name} is ${prior}, but the model was trained on ${trained}.`);
  }
  const { theta, x } = await simulator.gather({ purpose: "check" }, count);
  return {
    theta,
    truth: await mapRows(engine, [theta], (values) => withDerived(schema, values)),
    x: restored(x, new Layout(schema.observation), manifest, seed),
    origin: "fresh simulations of the problem",
  };
}

export async function freshFromTable(
  path: string,
  options: Omit<ReadOptions, "note">,
  { manifest, count, seed, reporter }: Wanted,
): Promise<Fresh> {
  if (manifest.derived.length > 0)
    throw new Error("A table holds no derived quantities, so check this model with its problem.");
  const listed = manifest.parameters.map(({ name, low, high, labels }) => ({
    name,
    labels,
    support: { low: low ?? -Infinity, high: high ?? Infinity, labels },
  }));
  const collections = listCollections(manifest.observation);
  const declared = (kind: string): string[] =>
    collections
      .filter(({ records }) => records.kind === kind)
      .map(({ name, records }) => `${name}=${records.fields.map((field) => field.name)}`);
  const fields = [...plainFields(manifest.observation), ...collections.flatMap(({ records }) => records.fields)];
  const optional = fields.flatMap((field) => (field.optional ? [field.name] : [])).join();
  const table = await readTable(
    path,
    listed,
    { ...options, optional, set: declared("set"), series: declared("series") },
    reporter,
  );
  // The columns may come in another order.
  const observation = table.observation.toSorted(
    (a, b) =>
      manifest.observation.findIndex(({ name }) => name === a.name) -
      manifest.observation.findIndex(({ name }) => name === b.name),
  );
  demandSame("table", { parameters: table.parameters, derived: [], observation }, manifest);
  const trained = manifest.provenance.table;
  // A table that was only saved again has another hash, and its training rows must still stay out.
  const isOwn = trained?.rows === table.rows;
  if (!isOwn)
    reporter.note?.("This is not the table that the model was trained on, so all of its rows are taken to be fresh.");
  const { theta, x } = isOwn ? splitTable(table.pairs, manifest.provenance.seed).test : table.pairs;
  if (x.count > count)
    reporter.note?.(`Using ${count} of ${x.count} rows, chosen at random. --simulations sets how many.`);
  const chosen = permutation(x.count, openStream(seed, "check")).subarray(0, count);
  return {
    theta: pickRows(theta, chosen),
    truth: pickRows(theta, chosen),
    x: restored(pickRows(x, chosen), new Layout(table.observation), manifest, seed),
    origin: isOwn ? "test rows of the training table" : "rows of a table",
  };
}
