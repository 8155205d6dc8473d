/** Reads a table of simulations, from any format. */

import { type ArrayRules, collect } from "../../../files/arrays.ts";
import { toSheet } from "../../../files/as-sheet.ts";
import type { ReadOptions } from "../../../files/lines.ts";
import { first, openSource } from "../../../files/source.ts";
import type { Bytes } from "../../../files/text.ts";
import { type Pairs, range } from "../../../numerics/rows.ts";
import { describeError } from "../../../numerics/values.ts";
import { InputError } from "../../../problem/errors.ts";
import { Layout } from "../../../problem/layout.ts";
import { listCollections, type ObservationField } from "../../../problem/observation.ts";
import { inferIntegerSupport } from "../../../problem/priors/joint.ts";
import type { Schema } from "../../../problem/schema.ts";
import { flatNames, listElements, writeValues } from "../../../problem/variables.ts";
import type { Entry } from "../../../runtime/observations/entry.ts";
import { readSheetEntries } from "../../../runtime/observations/sheet-entries.ts";
import { type ExactRows, roundTable } from "./round.ts";
import { findColumns, inferTableSchema, type Parameter, type TableShape } from "./schema.ts";

/** A table whose length is not known until its end. */
function createGrowingRows(width: number): { add(): Float64Array; done(): ExactRows } {
  let data = new Float64Array(width);
  let count = 0;
  return {
    add() {
      if (++count * width > data.length) {
        const larger = new Float64Array(2 * data.length);
        larger.set(data);
        data = larger;
      }
      return data.subarray((count - 1) * width, count * width);
    },
    done: () => ({ count, width, data: data.subarray(0, count * width) }),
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

/** The most that rounding to float32 moves a value, as a share of it. */
const ROUNDING = 2 ** -23;
/** Beyond a bound by this share of the range, a value is outside it, however large the bound is. */
const MOST_OVERSHOOT = 1e-3;

/** A table that was saved as float32 has its bounds rounded. */
const isOnBound = (value: number, low: number, high: number): boolean =>
  [low, high].some(
    (bound) =>
      Number.isFinite(bound) &&
      Math.abs(value - bound) <= Math.min(ROUNDING * Math.abs(bound), MOST_OVERSHOOT * (high - low)),
  );

/** As a share of a value, the error that float64 arithmetic may leave in a whole number. */
const ARITHMETIC = 1e-14;
const snapToWhole = (value: number): number =>
  Math.abs(value - Math.round(value)) <= ARITHMETIC * Math.abs(value) ? Math.round(value) : value;

/** Any bad value stops the reading: leaving a row out would change the distribution that is learned. */
export async function readSimulations(
  bytes: Bytes,
  listed: readonly Parameter[],
  options: ReadOptions & TableShape = {},
): Promise<Pick<Schema, "parameters" | "observation"> & { pairs: Pairs }> {
  const scoreHeader = (cells: readonly string[]): number => findColumns(cells, listed).length / listed.length;
  const source = await openSource(bytes, scoreHeader, arrayRules(listed, options), options);
  if ("picture" in source) throw new Error(`The file is a ${source.picture} image, and not a table of simulations.`);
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
  const givenNames = new Set(flatNames(observation.filter(({ given }) => given)));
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
        if (!(isOnBound(row[j], low, high) || (row[j] > low && row[j] < high)))
          throw new Error(`"${name}" is ${values[name]}, which is outside its bounds, ${low} to ${high}.`);
      }
      layout.write(Object.fromEntries(Object.entries(values).filter(([name]) => !parameterNames.has(name))), x.add());
    } catch (cause) {
      const message = describeError(cause);
      const isGiven = cause instanceof InputError && givenNames.has(cause.field);
      const hint =
        / is missing/.test(message) && !isGiven ? " A field that may have gaps is listed with --optional." : "";
      throw new Error(`Simulation ${count} (${entry.location?.toLowerCase()}): ${message}${hint}`, { cause });
    }
  }
  if (count === 0) throw new Error("The table has a header but no rows.");

  const exact = { theta: theta.done(), x: x.done() };
  const readColumn = (j: number): number[] => range(count).map((i) => exact.theta.data[i * names.length + j]);
  const typed = parameters.map((parameter) => {
    const values = flatNames([parameter]).flatMap((name) => readColumn(names.indexOf(name)));
    const support = inferIntegerSupport(parameter.support, values.map(snapToWhole));
    if (support.integer && !parameter.labels)
      options.note?.(`Every value of "${parameter.name}" is whole, so it is an integer parameter.`);
    return { ...parameter, support };
  });
  return roundTable({ parameters: typed, observation }, exact, options.note);
}
