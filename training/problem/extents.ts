/** The least and greatest of each observed element in one run, which is all that a rescaling is chosen from. */

import { range } from "../../numerics/rows.ts";
import { readImageSize } from "../../problem/image.ts";
import type { Layout } from "../../problem/layout.ts";
import { locateFields } from "../../problem/observation.ts";

export type Extent = readonly [least: number, greatest: number];

/** For each element of each field, in the order of `locateFields`. It is `null` where the run has no value. */
export type Extents = readonly (Extent | null)[];

export function measureExtents({ fields, parts }: Layout, row: ArrayLike<number>): Extents {
  return locateFields(fields).flatMap(({ input, start, length }) => {
    const [part] = parts.filter((each) => each.input === input);
    const slots = part.collection ? range(part.shape[0]).map((r) => part.start + r * part.shape[1]) : undefined;
    const starts = slots?.filter((at) => row[at] === 1) ?? [part.start];
    const extents = range(length).map((j): Extent | null => {
      const values = starts.map((at) => row[at + start + j]).filter((value) => !Number.isNaN(value));
      return values.length > 0 ? [Math.min(...values), Math.max(...values)] : null;
    });
    if (!readImageSize(part.collection?.records)) return extents;
    // Every column of an image is given the whole's extent, so that all its pixels are rescaled alike.
    const ends = (extents as Extent[]).flat();
    return extents.fill([Math.min(...ends), Math.max(...ends)]);
  });
}

/** By field, such as `trials.rt`, and then by element: the extents of the runs that had a value. */
export function groupExtents({ fields }: Layout, runs: readonly Extents[]): [string, Extent[][]][] {
  let end = 0;
  return locateFields(fields).map(({ field, length }) => {
    end += length;
    return [field, range(length).map((j) => runs.map((run) => run[end - length + j]).filter((each) => each !== null))];
  });
}
