/** The rows of each training call, in an order that can be reproduced when a fit resumes. */

import { type Generator, permutation, shuffle } from "../../../numerics/generator.ts";
import { createRows, pickRows, type Rows } from "../../../numerics/rows.ts";
import { openStream } from "../../streams.ts";

/** Tables of equal length, one for each argument of a loss. */
export type Tables = readonly Rows[];

export interface TrainingData {
  readonly training: Tables;
  /** More of the same, too large to hold at once, which are read in turn after `training`. */
  readonly windows?: readonly (() => Promise<Tables>)[] | undefined;
  /** For multilevel training, each paired set's finer and coarser tables, row for row. */
  readonly pairs?: readonly (readonly [Tables, Tables])[] | undefined;
}

export type SplitData = TrainingData & { readonly validation: Tables };

/** Endless row numbers, reshuffled for each epoch. */
function cycleRows(count: number, generator: Generator): () => number {
  const order = permutation(count, generator);
  let cursor = 0;
  return () => {
    if (cursor === count) {
      shuffle(order, generator);
      cursor = 0;
    }
    return order[cursor++];
  };
}

export function drawNoise({ count }: Pick<Rows, "count">, width: number | undefined, generator: Generator): Rows[] {
  return width ? [createRows(count, width, generator.normals(count * width))] : [];
}

export interface BatchOptions {
  /** Rows in a call, and calls in the whole fit. */
  readonly rows: number;
  readonly calls: number;
  readonly noise: number | undefined;
  readonly seed: number;
  /** The stream for the first window. */
  readonly generator: Generator;
}

/** The result gives the tables for a call's number. The numbers must rise, and may skip. */
export function createBatches(
  { training, windows = [], pairs = [] }: TrainingData,
  { rows, calls, noise, seed, generator: first }: BatchOptions,
): (call: number) => Promise<Rows[]> {
  // Each window gets one pass, unless the fit would then end before it had seen them all.
  const perWindow = Math.min(training[0].count / rows, calls / (windows.length + 1));
  const stay = windows.length === 0 ? Infinity : Math.max(1, Math.floor(perWindow));
  let visit: { index: number; call: number; next(): () => Rows[] } | undefined;

  async function open(index: number): Promise<NonNullable<typeof visit>> {
    const generator = index === 0 ? first : openStream(seed, "batches", index);
    const tables = (await windows[(index % (windows.length + 1)) - 1]?.()) ?? training;
    const groups = [[tables], ...pairs].map((sides) => ({ sides, nextRow: cycleRows(sides[0][0].count, generator) }));
    function next(): () => Rows[] {
      const picks = groups.map(({ nextRow }) => ({
        indices: new Uint32Array(rows).map(nextRow),
        drawn: drawNoise({ count: rows }, noise, generator),
      }));
      return () =>
        groups.flatMap(({ sides }, g) =>
          sides.flatMap((side) => [...side.map((table) => pickRows(table, picks[g].indices)), ...picks[g].drawn]),
        );
    }
    return { index, call: index === 0 ? 0 : index * stay, next };
  }

  return async (call) => {
    const index = Math.floor(call / stay);
    if (visit?.index !== index) {
      // Dropped first, so that two windows are never in memory at once.
      visit = undefined;
      visit = await open(index);
    }
    for (; visit.call < call; visit.call++) visit.next();
    visit.call++;
    return visit.next()();
  };
}
