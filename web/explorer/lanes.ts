/** An observation as runs of numbers that can be edited: each plain field, and each value of a record through all the records. */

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
  /** NaN for a gap. */
  readonly values: number[];
  labelAt(index: number): string;
  set(index: number, value: number): void;
}

/** A vector may have come under its flat names. */
function listIn(holder: Editable, variable: Variable): (number | null)[] {
  const { name } = variable;
  if (!Array.isArray(holder[name])) {
    const keys = flatNames([variable]);
    holder[name] = keys.map((key) => holder[key] ?? null);
    for (const key of keys) delete holder[key];
  }
  return holder[name] as (number | null)[];
}

export function lanesOf({ observation: fields, calibration }: Manifest, observation: Editable): Lane[] {
  type Cell = readonly [holder: Record<string | number, unknown>, key: string | number];
  const laneOf = (
    field: string,
    cells: readonly Cell[],
    rest: Pick<Lane, "name" | "unit" | "isOrdered" | "labelAt">,
  ): Lane => {
    const values = cells.map(([holder, key]) => (holder[key] ?? Number.NaN) as number);
    function set(index: number, value: number): void {
      const [holder, key] = cells[index];
      holder[key] = Number.isNaN(value) ? null : value;
      values[index] = value;
    }
    return { ...rest, values, set, isWhole: calibration.whole.includes(field) };
  };
  const cellsOf = (holder: Editable, variable: Variable): Cell[] => {
    if (variable.length === undefined) return [[holder, variable.name]];
    const list = listIn(holder, variable);
    return list.map((_, j) => [list as unknown as Cell[0], j]);
  };
  return fields.flatMap((field) => {
    const { name, unit, records } = field;
    const names = flatNames([field]);
    if (!records)
      return [laneOf(name, cellsOf(observation, field), { name, unit, isOrdered: true, labelAt: (i) => names[i] })];
    return records.fields.flatMap((member) => {
      const rows = (observation[name] as Editable[]).map((record) => cellsOf(record, member));
      return flatNames([member]).map((own, j) =>
        laneOf(
          `${name}.${member.name}`,
          rows.map((cells) => cells[j]),
          {
            name: `${name}.${own}`,
            unit: member.unit,
            isOrdered: records.kind === "series",
            labelAt: (i) => `${own} of record ${i + 1}`,
          },
        ),
      );
    });
  });
}
