/** Lays objects out as rows and columns, so that JSON and NumPy files can take the same path as CSV. */
import { isRecord, show } from "../numerics/values.ts";
import type { Cells, Sheet } from "./delimited.ts";
import type { Parsed } from "./json.ts";
import { NumberReader } from "./numbers.ts";
import { first } from "./source.ts";

type Row = Map<string, string>;

const isRecords = (value: unknown): value is Record<string, unknown>[] => Array.isArray(value) && isRecord(value[0]);

function addCells(row: Row, object: Record<string, unknown>): Row {
  for (const [key, value] of Object.entries(object)) {
    const cells = Array.isArray(value) ? value.map((element, i) => [`${key}_${i + 1}`, element]) : [[key, value]];
    for (const [name, element] of isRecords(value) ? [] : cells) {
      if (typeof element === "object" && element !== null)
        throw new Error(`"${name}" must be a number, but got ${show(element)}.`);
      if (typeof element === "number" && /^id$|_id$/i.test(key) && !Number.isSafeInteger(Math.round(element)))
        throw new Error(`"${key}" has too many digits to be kept as a number. Put it in quotes.`);
      row.set(name, element === null ? "NA" : String(element));
    }
  }
  return row;
}

/** One row, or one for each record where the object holds lists of records. An id then ties them together. */
function toRows(value: unknown, item: number): Row[] {
  if (!isRecord(value)) throw new Error(`It must be an object, but got ${show(value)}.`);
  const own = addCells(new Map(), value);
  const records = Object.values(value).filter(isRecords).flat();
  if (records.length === 0) return [own];
  return records.map((record) => addCells(new Map([...own, ["id", String(item)]]), record));
}

/** The first object names the columns. A list at the top level stands for its items. */
export async function toSheet(values: AsyncIterable<Parsed>): Promise<Sheet> {
  async function* items(): AsyncGenerator<Row[]> {
    let item = 0;
    for await (const parsed of values) {
      if ("error" in parsed) throw new Error(parsed.error);
      for (const value of Array.isArray(parsed.value) ? parsed.value : [parsed.value]) {
        try {
          yield toRows(value, ++item);
        } catch (cause) {
          throw new Error(`Item ${item}: ${(cause as Error).message}`, { cause });
        }
      }
    }
  }
  const { head = [], all } = await first(items());
  const names = new Set(head.flatMap((row) => [...row.keys()]));
  const header = [...names];
  async function* rows(): AsyncGenerator<Cells[]> {
    let line = 0;
    for await (const group of all) {
      line++;
      yield group.map((row) => {
        const extra = [...row.keys()].find((name) => !names.has(name));
        const cells = header.map((name) => row.get(name) ?? "");
        if (extra === undefined) return { line, cells };
        return { line, cells, error: `it has ${show(extra)}, which the first item lacks` };
      });
    }
  }
  return { header, numbers: new NumberReader(",", "."), rows: rows(), unit: "Item" };
}
