import { batched } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";

/** A uniform distribution on a cube in `d` dimensions, around the origin. */
export const box = (d, halfWidth, generator) => ({
  sample: (count) => range(count).map(() => range(d).map(() => halfWidth * (2 * generator.uniform() - 1))),
  logDensity: batched((point) => (point.every((value) => Math.abs(value) < halfWidth) ? 0 : -Infinity)),
});
