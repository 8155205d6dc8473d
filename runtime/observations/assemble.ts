/** Builds one observation from its rows: a single row, or in long form a row per record or element. */

import type { Cells, Sheet } from "../../files/delimited.ts";
import type { ReadOptions } from "../../files/lines.ts";
import { isNumeric } from "../../files/numbers.ts";
import { describeError, show } from "../../numerics/values.ts";
import { type Collection, listCollections } from "../../problem/observation.ts";
import { type Column, type Fields, type Header, spansRows } from "./header.ts";
import { mayHoldXValues } from "./x-titles.ts";
import { checkXValues, noteUnchecked, type XValues } from "./x-values.ts";

const TOTAL = /^\s*(grand )?(total|sum|average)\s*$/i;

export function createAssembler(
  { numbers, unit = "Line" }: Sheet,
  { titles, columns, labels, counter, axesDown, xDown, xAcross }: Header,
  fields: Fields,
  { note }: ReadOptions,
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

  /** A cell that is no number stays text, since it may be a date. */
  const readX = (row: Cells, at: number): unknown =>
    isNumeric(row.cells[at]) ? readCell(row, { at, variable: { name: titles[at] } }) : row.cells[at].trim();
  const readDown = (group: readonly Cells[], at: number): XValues => ({
    title: titles[at].trim(),
    values: group.map((row) => readX(row, at)),
    locate: (i) => `${unit} ${group[i].line}, column ${show(titles[at].trim())}`,
    // Only ids can put other rows between those of one observation.
    lines: labels.some(({ name }) => name.endsWith("id")) ? group.map(({ line }) => line) : undefined,
  });
  const gridless = axesDown.length === 0 ? plain.find(spansRows)?.variable.name : undefined;
  const stamps = labels.filter(({ at, name }) => name !== "index" && mayHoldXValues(titles[at]));

  return (group) => {
    checkRows(group);
    const observation = Object.fromEntries([
      ...plain.map((column) => [column.variable.name, readPlain(group, column)]),
      ...collections.map((collection) => [collection.name, readRecords(group, collection)]),
    ]);
    for (const { axis, ats } of xAcross) {
      // In long form they are given once, or repeated on each row.
      const rows = group.filter(({ cells }, i) => i === 0 || ats.some((at) => cells[at].trim() !== ""));
      const lists = rows.map((row) => ({ title: axis.name, values: ats.map((at) => readX(row, at)) }));
      checkXValues(observation, lists, [axis], fields, note);
    }
    if (gridless) {
      const lists = stamps.map(({ at }) => ({ title: titles[at].trim(), values: group.map(({ cells }) => cells[at]) }));
      noteUnchecked(lists, gridless, note);
    }
    const lists = xDown.map((at) => readDown(group, at));
    return checkXValues(observation, lists, axesDown, fields, note);
  };
}
