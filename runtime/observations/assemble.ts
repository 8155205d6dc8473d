/** Builds one observation from its rows: a single row, or in long form a row per record or element. */

import type { Cells, Sheet } from "../../files/delimited.ts";
import { describeError, show } from "../../numerics/values.ts";
import { type Collection, listCollections } from "../../problem/observation.ts";
import { type Column, type Fields, type Header, spansRows } from "./header.ts";

const TOTAL = /^\s*(grand )?(total|sum|average)\s*$/i;

export function createAssembler(
  { numbers, unit = "Line" }: Sheet,
  { titles, columns, labels, counter }: Header,
  fields: Fields,
): (group: readonly Cells[]) => object {
  const plain = columns.filter(({ owner }) => !owner);
  const collections = listCollections(fields);
  const ordered = columns.filter((column) => spansRows(column) && column.owner?.records.kind !== "set");
  const mayLoseRows =
    ordered.some(({ owner }) => owner) &&
    titles.length === columns.length &&
    columns.every(({ variable }) => variable.optional);

  function readCell({ line, cells }: Cells, column: Column): number | string | null {
    const { at, variable } = column;
    try {
      const value = variable.labels ? cells[at].trim() : numbers.read(cells[at]);
      // In long form only this step knows the line.
      if (value === null && !variable.optional && spansRows(column)) throw new Error("the value is missing");
      return value;
    } catch (error) {
      throw new Error(`${unit} ${line}, column "${titles[at].trim()}": ${describeError(error)}.`);
    }
  }

  function readPlain(group: readonly Cells[], column: Column): unknown {
    const { name, length } = column.variable;
    if (group.length === 1 && !length) return readCell(group[0], column);
    const list = group.map((row) => readCell(row, column));
    if (length) return list;
    const distinct = new Set(list.filter((value) => value !== null && value !== ""));
    if (distinct.size > 1) throw new Error(`"${name}" is one value, but differs between the rows of this observation.`);
    return [...distinct][0] ?? null;
  }

  function readRecords(group: readonly Cells[], collection: Collection): unknown[] {
    const own = columns.filter(({ owner }) => owner?.name === collection.name);
    const isFilled = ({ cells }: Cells): boolean => own.some(({ at }) => cells[at].trim() !== "");
    // Collections of different lengths share rows, and a lone row of blanks stands for no records.
    const mayBeBlank = collections.length > 1 || (group.length === 1 && collection.records.min === 0);
    const keepsGaps = own.every(({ variable }) => variable.optional);
    let rows = group;
    if (mayBeBlank) rows = keepsGaps ? group.slice(0, group.findLastIndex(isFilled) + 1) : group.filter(isFilled);
    return rows.map((row) => Object.fromEntries(own.map((column) => [column.variable.name, readCell(row, column)])));
  }

  /** A column such as "channel" or "trial" adds nothing if it only numbers the rows. Anything else might matter. */
  function checkCounter(group: readonly Cells[], at: number): void {
    const counts = group.map(({ cells }) => (/^\s*\d+\s*$/.test(cells[at]) ? Number(cells[at]) : Number.NaN));
    const isInOrder = ordered.length === 0 || counts.every((count, i) => count === counts[0] + i);
    if (isInOrder && !counts.includes(Number.NaN) && new Set(counts).size === counts.length) return;
    throw new Error(
      `The column ${show(titles[at])} is not part of the observation, and does not just number its rows` +
        `${ordered.length > 0 ? " in order" : ""}. If it tells observations apart, name it "id".`,
    );
  }

  function checkRows(group: readonly Cells[]): void {
    const bad = group.find(({ error }) => error);
    if (bad) throw new Error(`${unit} ${bad.line}: ${bad.error}.`);
    const [{ cells, line }] = group;
    if (labels.some(({ at, name }) => (name === "index" || name === "id") && TOTAL.test(cells[at]))) {
      throw new Error(`${unit} ${line} looks like a spreadsheet's total. Remove it, or change its id.`);
    }
    const after = mayLoseRows && group.find((row, i) => i > 0 && row.line > group[i - 1].line + 1);
    if (after) throw new Error(`The line before line ${after.line} may or may not be a gap. Write NA for a gap.`);
    if (counter !== undefined) checkCounter(group, counter);
  }

  return (group) => {
    checkRows(group);
    return Object.fromEntries([
      ...plain.map((column) => [column.variable.name, readPlain(group, column)]),
      ...collections.map((collection) => [collection.name, readRecords(group, collection)]),
    ]);
  };
}
