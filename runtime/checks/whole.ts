/** A fraction where the simulator gives only whole numbers usually means other units, and so another noise law. */

import type { Block } from "../../numerics/rows.ts";
import { locateFields, type ObservationField } from "../../problem/observation.ts";

/** Those of the `whole` fields that hold a fraction in these inputs. */
export function fractionalFields(
  fields: readonly ObservationField[],
  whole: readonly string[],
  inputs: Readonly<Record<string, Block>>,
): string[] {
  return locateFields(fields)
    .filter(({ field, input, start, length }) => {
      if (!whole.includes(field)) return false;
      const { data, dims } = inputs[input];
      for (let at = start; at < data.length; at += dims[dims.length - 1])
        for (let j = at; j < at + length; j++) if (Math.abs(data[j] - Math.round(data[j])) > 1e-3) return true;
      return false;
    })
    .map(({ field }) => field);
}
