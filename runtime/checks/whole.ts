/** A fraction where the simulator gives only whole numbers usually means other units, and so another noise law. */

import { locateFields } from "../../problem/observation.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Blocks } from "../engines/engine.ts";

/** A value this near to a whole number is taken to differ from it only by rounding. */
const ROUNDING = 1e-3;

export function findFractionalFields({ observation, calibration }: Manifest, inputs: Blocks): string[] {
  return locateFields(observation).flatMap(({ field, input, start, length }) => {
    if (!calibration.whole.includes(field)) return [];
    const { data, dims } = inputs[input];
    for (let at = start; at < data.length; at += dims[dims.length - 1])
      for (let j = at; j < at + length; j++) if (Math.abs(data[j] - Math.round(data[j])) > ROUNDING) return [field];
    return [];
  });
}
