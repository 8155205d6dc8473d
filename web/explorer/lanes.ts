/** An observation as lanes, which are editable lists of numbers: a plain field, or one value from every record. */

import type { Axis } from "../../problem/axes.ts";
import { readImageSize } from "../../problem/image.ts";
import { flatNames, type Variable } from "../../problem/variables.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";

/** An observation in its plain JSON form, which the lanes change in place. */
export type Editable = Record<string, unknown>;

export interface Lane {
  readonly name: string;
  readonly unit: string | undefined;
  readonly isWhole: boolean;
  /** Neighbouring values belong together, so a line joins them. */
  readonly isOrdered: boolean;
  /** The grid that the values were measured on. */
  readonly axis?: Axis | undefined;
  /** NaN for a gap. */
  readonly values: number[];
  labelAt(index: number): string;
  set(index: number, value: number): void;
}

/** A vector may have been given under its flat names, and is then gathered into one list. */
function ensureList(holder: Editable, variable: Variable): (number | null)[] {
  const { name } = variable;
  if (!Array.isArray(holder[name])) {
    const keys = flatNames([variable]);
    holder[name] = keys.map((key) => holder[key] ?? null);
    for (const key of keys) delete holder[key];
  }
  return holder[name] as (number | null)[];
}

type Cell = readonly [holder: Record<string | number, unknown>, key: string | number];

export function listLanes({ observation: fields, calibration }: Manifest, observation: Editable): Lane[] {
  const createLane = (field: string, cells: readonly Cell[], rest: Omit<Lane, "isWhole" | "values" | "set">): Lane => {
    const values = cells.map(([holder, key]) => (holder[key] ?? Number.NaN) as number);
    function set(index: number, value: number): void {
      const [holder, key] = cells[index];
      holder[key] = Number.isNaN(value) ? null : value;
      values[index] = value;
    }
    return { ...rest, values, set, isWhole: calibration.whole.includes(field) };
  };
  const listCells = (holder: Editable, variable: Variable): Cell[] => {
    if (variable.length === undefined) return [[holder, variable.name]];
    const list = ensureList(holder, variable);
    return list.map((_, j) => [list as unknown as Cell[0], j]);
  };
  return fields.flatMap((field) => {
    const { name, unit, records, axis } = field;
    const names = flatNames([field]);
    const labelValue = (i: number): string =>
      axis
        ? `${name} at ${axis.name} ${Number(axis.values[i].toPrecision(6))}${axis.unit ? ` ${axis.unit}` : ""}`
        : names[i];
    if (!records)
      return [
        createLane(name, listCells(observation, field), { name, unit, axis, isOrdered: true, labelAt: labelValue }),
      ];
    if (readImageSize(records)) return [];
    return records.fields.flatMap((member) => {
      const rows = (observation[name] as Editable[]).map((record) => listCells(record, member));
      const common = { unit: member.unit, isOrdered: records.kind === "series" };
      return flatNames([member]).map((own, j) => {
        const cells = rows.map((row) => row[j]);
        const labelAt = (i: number): string => `${own} of record ${i + 1}`;
        return createLane(`${name}.${member.name}`, cells, { ...common, name: `${name}.${own}`, labelAt });
      });
    });
  });
}
