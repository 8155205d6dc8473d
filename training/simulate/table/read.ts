/** Reads a table of simulations, from any format. */

import { type ArrayRules, collect } from "../../../files/arrays.ts";
import { toSheet } from "../../../files/as-sheet.ts";
import type { ReadOptions } from "../../../files/lines.ts";
import { first, openSource } from "../../../files/source.ts";
import type { Bytes } from "../../../files/text.ts";
import { createRows, getColumn, type Pairs, type Rows } from "../../../numerics/rows.ts";
import { describeError } from "../../../numerics/values.ts";
import { Layout } from "../../../problem/layout.ts";
import { listCollections, type ObservationField } from "../../../problem/observation.ts";
import { inferIntegerSupport } from "../../../problem/priors/joint.ts";
import type { Schema } from "../../../problem/schema.ts";
import { flatNames, listElements, writeValues } from "../../../problem/variables.ts";
import { type Entry, readSheetEntries } from "../../../runtime/observations/sheet-entries.ts";
import { findColumns, inferTableSchema, type Parameter, type TableShape } from "./schema.ts";

/** A table whose length is not known until its end. */
function createGrowingRows(width: number): { add(): Float32Array; done(): Rows } {
  let data = new Float32Array(width);
  let count = 0;
  return {
    add() {
      if (++count * width > data.length) {
        const larger = new Float32Array(2 * data.length);
        larger.set(data);
        data = larger;
      }
      return data.subarray((count - 1) * width, count * width);
    },
    done: () => createRows(count, width, data.subarray(0, count * width)),
  };
}

function arrayRules(listed: readonly Parameter[], { note }: ReadOptions): ArrayRules {
  return {
    isSingle: () => false,
    async *unnamed({ shape, items }) {
      if (shape.length !== 2 || shape[1] <= listed.length) {
        const rule = "A table needs a row per simulation, with the parameters and then the observation";
        throw new Error(`${rule}, but the array's shape is (${shape.join(", ")}).`);
      }
      note?.(
        'The array has no names, so its first columns are taken as the listed parameters, and the rest as the vector "x".',
      );
      for await (const item of items) {
        const row = item as unknown[];
        yield { ...Object.fromEntries(listed.map(({ name }, j) => [name, row[j]])), x: row.slice(listed.length) };
      }
    },
  };
}

/** Each collection's sizes are the least and the greatest in the table. */
function withSizes(fields: readonly ObservationField[], entries: readonly Entry[]): ObservationField[] {
  return fields.map((field) => {
    if (!field.records) return field;
    const sizes = entries.flatMap((entry) =>
      "observation" in entry ? [(entry.observation as Record<string, unknown[]>)[field.name].length] : [],
    );
    const [min, max] = [sizes.reduce((a, b) => Math.min(a, b), Infinity), sizes.reduce((a, b) => Math.max(a, b), 1)];
    return { ...field, records: { ...field.records, min, max } };
  });
}

/** Any bad value stops the reading: leaving a row out would change the distribution that is learned. */
export async function readSimulations(
  bytes: Bytes,
  listed: readonly Parameter[],
  options: ReadOptions & TableShape = {},
): Promise<Pick<Schema, "parameters" | "observation"> & { pairs: Pairs }> {
  const scoreHeader = (cells: readonly string[]): number => findColumns(cells, listed).length / listed.length;
  const source = await openSource(bytes, scoreHeader, arrayRules(listed, options), options);
  const sheet = "sheet" in source ? source.sheet : await toSheet(source.values);
  if (!sheet.header) throw new Error("The table has no header. Its first row must name the columns.");
  const { head, all: rows } = await first(sheet.rows);
  const { parameters, observation: open } = inferTableSchema(sheet.header, head?.[0]?.cells ?? [], listed, options);
  const shared = parameters.find(({ name }) => open.some((field) => field.name === name));
  if (shared) throw new Error(`"${shared.name}" names both a parameter and a field.`);

  const stream = readSheetEntries({ ...sheet, rows }, [...parameters, ...open], options);
  const gathered = listCollections(open).length > 0 ? await collect(stream) : undefined;
  const observation = gathered ? withSizes(open, gathered) : open;
  const layout = new Layout(observation);
  const elements = listElements(parameters);
  const names = flatNames(parameters);
  const parameterNames = new Set(names);
  const [theta, x] = [createGrowingRows(elements.length), createGrowingRows(layout.width)];
  let count = 0;
  for await (const entry of gathered ?? stream) {
    count++;
    if ("error" in entry) throw new Error(`Simulation ${count}: ${entry.error}`);
    try {
      const values = entry.observation as Record<string, unknown>;
      const row = theta.add();
      writeValues(parameters, values, row, 0);
      for (const [j, { name, support }] of elements.entries()) {
        const { low, high } = support;
        if (row[j] < Math.fround(low) || row[j] > Math.fround(high))
          throw new Error(`"${name}" is ${values[name]}, which is outside its bounds, ${low} to ${high}.`);
      }
      layout.write(Object.fromEntries(Object.entries(values).filter(([name]) => !parameterNames.has(name))), x.add());
    } catch (cause) {
      const message = describeError(cause);
      const hint = / is missing/.test(message) ? " A field that may have gaps is listed with --optional." : "";
      throw new Error(`Simulation ${count} (${entry.location?.toLowerCase()}): ${message}${hint}`, { cause });
    }
  }
  if (count === 0) throw new Error("The table has a header but no rows.");

  const pairs = { theta: theta.done(), x: x.done() };
  const typed = parameters.map((parameter) => {
    const values = flatNames([parameter]).flatMap((name) => [...getColumn(pairs.theta, names.indexOf(name))]);
    const support = inferIntegerSupport(parameter.support, values);
    if (support.integer && !parameter.labels)
      options.note?.(`Every value of "${parameter.name}" is whole, so it is an integer parameter.`);
    return { ...parameter, support };
  });
  return { parameters: typed, observation, pairs };
}
