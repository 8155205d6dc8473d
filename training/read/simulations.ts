/** Reads a table with one simulation per row. */
import { listNames, messageOf, show } from "../../runtime/errors.ts";
import { flatNames, isStorable, type Variable } from "../../runtime/variables.ts";
import type { Design } from "../problem/design.ts";
import type { Support } from "../problem/priors.ts";
import { createRows, type Pairs } from "../rows.ts";
import { elementOf, labelKey, matchNames } from "./columns.ts";
import { type Cells, openSheet } from "./delimited.ts";
import { startsJson } from "./json.ts";
import { isNumeric } from "./numbers.ts";
import { type Bytes, linesOf, peek, type ReadOptions } from "./text.ts";

type Parameter = { readonly name: string; readonly support: Support };

/** Columns numbered 1 to n under one stem make a vector, and any other column a scalar. */
function variablesOf(titles: readonly string[]): Variable[] {
  const indices = new Map<string, number[]>();
  for (const element of titles.map(elementOf)) {
    if (element && !indices.get(element.stem)?.push(element.index)) indices.set(element.stem, [element.index]);
  }
  const variables = new Map<string, Variable>();
  for (const title of titles) {
    const stem = elementOf(title)?.stem ?? "";
    const found = indices.get(stem)?.sort((a, b) => a - b) ?? [];
    const isVector = found.length > 1 && found.every((index, i) => index === i + 1) && !titles.includes(stem);
    variables.set(isVector ? stem : title, isVector ? { name: stem, length: found.length } : { name: title });
  }
  return [...variables.values()];
}

/** A listed name is one column, or else the stem of a vector's columns. */
function resolve(titles: readonly string[], listed: readonly Parameter[]): (Parameter & Variable)[] {
  const direct = new Set(matchNames(titles, listed));
  const vectors = variablesOf(titles).filter(({ length }) => length);
  const stems = matchNames(
    vectors.map(({ name }) => name),
    listed,
  );
  return listed.flatMap((parameter) => {
    if (direct.has(parameter.name)) return [parameter];
    return stems.includes(parameter.name)
      ? [{ ...parameter, length: vectors[stems.indexOf(parameter.name)].length }]
      : [];
  });
}

class Growing {
  data = new Float32Array(1024);
  length = 0;

  push(value: number): void {
    if (this.length === this.data.length) {
      const larger = new Float32Array(2 * this.length);
      larger.set(this.data);
      this.data = larger;
    }
    this.data[this.length++] = value;
  }
}

function layOut(
  titles: readonly string[],
  first: Cells | undefined,
  listed: readonly Parameter[],
  { note }: ReadOptions,
): Pick<Design, "parameters" | "observation"> & { columns: number[] } {
  const parameters = resolve(titles, listed);
  const absent = listed.filter(({ name }) => !parameters.some((found) => found.name === name)).map(({ name }) => name);
  if (absent.length > 0)
    throw new Error(`The table has no column for ${listNames(absent)}. Its columns: ${listNames(titles.map(show))}.`);
  const taken = matchNames(titles, parameters);
  // A numeric "time" may well be measured, where a row's number or id never is.
  const isLabel = (at: number): boolean => {
    const key = labelKey(titles[at]);
    return key !== undefined && !taken[at] && !(key === "time" && isNumeric(first?.cells[at] ?? ""));
  };
  const labels = titles.filter((_, at) => isLabel(at));
  if (labels.length > 0)
    note?.(`These columns only label the rows, so they are not trained on: ${listNames(labels.map(show))}.`);
  const observation = variablesOf(titles.filter((_, at) => !taken[at] && !isLabel(at)));
  if (observation.length === 0) throw new Error("Every column is a parameter, which leaves none for the observation.");
  const observed = matchNames(titles, observation);
  const meanings = titles.map((_, at) => taken[at] ?? observed[at]);
  const columns = flatNames([...parameters, ...observation]).map((name) => {
    if (meanings.indexOf(name) !== meanings.lastIndexOf(name)) throw new Error(`Two columns stand for "${name}".`);
    return meanings.indexOf(name);
  });
  return { parameters, observation, columns };
}

/** Any bad cell stops the reading: leaving a row out would change the distribution that is learned. */
export async function readSimulations(
  bytes: Bytes,
  listed: readonly Parameter[],
  options: ReadOptions = {},
): Promise<Pick<Design, "parameters" | "observation"> & { pairs: Pairs }> {
  const { head, all } = await peek(linesOf(bytes, options), (lines) => lines.length > 0);
  if (startsJson(head)) throw new Error("A table of simulations must be CSV or TSV, but this file is JSON.");
  const recognise = (cells: string[]): number =>
    resolve(
      cells.map((cell) => cell.trim()),
      listed,
    ).length / listed.length;
  const { header, numbers, rows } = await openSheet(all, recognise, options);
  if (!header) throw new Error("The table has no header. Its first row must name the columns.");
  const titles = header.map((title) => title.trim());
  const [theta, x] = [new Growing(), new Growing()];
  let layout: ReturnType<typeof layOut> | undefined;
  let count = 0;

  for await (const batch of rows) {
    if (batch.length === 0) continue;
    layout ??= layOut(titles, batch[0], listed, options);
    const { columns, parameters } = layout;
    const supports = parameters.flatMap(({ length, support }) => Array<Support>(length ?? 1).fill(support));
    for (const { cells } of batch.slice(0, 1000)) numbers.learn(columns.map((at) => cells[at] ?? ""));
    for (const { line, cells, error } of batch) {
      count++;
      if (error) throw new Error(`Row ${count} (line ${line}): ${error}.`);
      let j = 0;
      try {
        for (; j < columns.length; j++) {
          const value = numbers.read(cells[columns[j]]);
          const support = supports[j];
          if (value === null) throw new Error("the value is missing");
          if (!isStorable(value)) throw new Error(`${cells[columns[j]]} does not fit in a 32-bit float`);
          const single = Math.fround(value);
          if (support && (single < Math.fround(support.low) || single > Math.fround(support.high))) {
            throw new Error(`${value} is outside the bounds, ${support.low} to ${support.high}`);
          }
          (support ? theta : x).push(value);
        }
      } catch (cause) {
        throw new Error(`Row ${count} (line ${line}), column "${titles[columns[j]]}": ${messageOf(cause)}.`, { cause });
      }
    }
  }
  if (!layout) {
    layOut(titles, undefined, listed, {});
    throw new Error("The table has a header but no rows.");
  }
  const rowsOf = ({ data, length }: Growing): Pairs["x"] => createRows(count, length / count, data.subarray(0, length));
  return {
    parameters: layout.parameters,
    observation: layout.observation,
    pairs: { theta: rowsOf(theta), x: rowsOf(x) },
  };
}
