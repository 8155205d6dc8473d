/** Simulations that played no part in a model's fitting or calibration, from its problem or from a table. */
import type { Engine } from "../../runtime/engine.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import { collectionsOf, type ObservationField, plainFields } from "../../runtime/observation.ts";
import type { ReadOptions } from "../../runtime/sheet/lines.ts";
import type { Variable } from "../../runtime/variables.ts";
import { withDerived } from "../export/derived.ts";
import { describeDesign } from "../export/seal.ts";
import type { Reporter } from "../progress.ts";
import { createRows, pickRows, type Rows, rowOf } from "../rows.ts";
import { addGaps } from "../simulate/gaps.ts";
import { Layout } from "../simulate/layout.ts";
import type { Simulator } from "../simulate/simulator.ts";
import { permutation, streamOf } from "../streams.ts";
import { readTable, splitTable } from "../table.ts";
import { mapRows } from "../trace/map-rows.ts";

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

function outline(fields: readonly (Variable & Pick<ObservationField, "records">)[]): string {
  const describe = ({ name, length, labels, records }: (typeof fields)[number]): string =>
    name +
    (length ? `[${length}]` : "") +
    (labels ? `{${labels.join("|")}}` : "") +
    (records ? `(${outline(records.fields)})` : "");
  return fields.map(describe).join(", ") || "none";
}

type Outlined = Record<"parameters" | "derived" | "observation", Parameters<typeof outline>[0]>;

/** How parameters or fields differ from a model's, in words, if they do. */
export function differenceFrom(given: Outlined, manifest: Manifest): string | undefined {
  const part = (["parameters", "derived", "observation"] as const).find(
    (each) => outline(given[each]) !== outline(manifest[each]),
  );
  return part && `Its ${part}: ${outline(given[part])}. The model's: ${outline(manifest[part])}.`;
}

function demandSame(what: string, given: Outlined, manifest: Manifest): void {
  const difference = differenceFrom(given, manifest);
  if (difference) throw new Error(`The ${what} is not this model's. ${difference}`);
}

/** Rewrites rows for the model's own layout, whose sets may have room for more records or fewer. */
function restored(x: Rows, from: Layout, { observation }: Manifest, seed: number): Rows {
  const layout = new Layout(observation);
  const out = createRows(x.count, layout.width);
  for (let i = 0; i < x.count; i++) layout.write(from.read(rowOf(x, i)), rowOf(out, i));
  addGaps(layout, out, streamOf(seed, "gaps", 3));
  return out;
}

export async function freshFromSimulator(
  engine: Engine,
  simulator: Simulator,
  { manifest, count, seed, reporter }: Wanted,
): Promise<Fresh> {
  const { design } = simulator;
  const described = describeDesign(design);
  demandSame("problem", described, manifest);
  for (const [j, { name, prior }] of described.parameters.entries()) {
    const trained = manifest.parameters[j].prior;
    if (trained !== undefined && prior !== trained)
      reporter.note?.(`Warning: the prior of ${name} is ${prior}, but the model was trained on ${trained}.`);
  }
  const { theta, x } = await simulator.gather({ purpose: "check" }, count);
  return {
    theta,
    truth: await mapRows(engine, [theta], (values) => withDerived(design, values)),
    x: restored(x, new Layout(design.observation), manifest, seed),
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
  const collections = collectionsOf(manifest.observation);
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
  const chosen = permutation(x.count, streamOf(seed, "check")).subarray(0, count);
  return {
    theta: pickRows(theta, chosen),
    truth: pickRows(theta, chosen),
    x: restored(pickRows(x, chosen), new Layout(table.observation), manifest, seed),
    origin: isOwn ? "test rows of the training table" : "rows of a table",
  };
}
