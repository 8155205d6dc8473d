/** Summary statistics: plain values and the moments of collections, standardised on simulations. */

import { type Point, rowsToPoints } from "../numerics/points.ts";
import { joinRows, type Rows, range } from "../numerics/rows.ts";
import { InputError } from "../problem/errors.ts";
import type { Layout } from "../problem/layout.ts";
import type { Statistic } from "../problem/observation.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import { fitObservationMap, openSummariser } from "../training/fit/preprocess/observation.ts";

export interface Summaries {
  readonly sources: readonly Statistic[];
  readonly observed: Point;
  /** A summary that a simulation lacks is NaN. */
  compute(rows: Rows): Promise<Point[]>;
  release(): Promise<void>;
}

/** The shortest blocks of neighbours that number `most` or fewer. A block spans fields only if those exceed `most`. */
function groupNeighbours(kept: readonly number[], sources: readonly Statistic[], most: number): number[][] {
  const fields = new Set(kept.map((j) => sources[j].field)).size;
  for (let size = 1; ; size++) {
    const blocks: number[][] = [];
    for (const j of kept) {
      const last = blocks.at(-1);
      if (last && last.length < size && (fields > most || sources[last[0]].field === sources[j].field)) last.push(j);
      else blocks.push([j]);
    }
    if (blocks.length <= most || size > kept.length) return blocks;
  }
}

export async function fitSummaries(
  engine: Engine,
  layout: Layout,
  pilot: Rows,
  observation: Rows,
  most: number,
): Promise<Summaries> {
  const map = await fitObservationMap(engine, layout, pilot);
  const { summarise, release } = await openSummariser(engine, map, layout.width);
  const standardise = async (rows: Rows): Promise<Point[]> => rowsToPoints(await summarise(rows));
  const all = map.sources;
  const [own, ...simulated] = await standardise(joinRows([observation, pilot]));
  const kept = range(all.length).filter((j) => !Number.isNaN(own[j]) && simulated.some((row) => row[j] !== own[j]));
  if (kept.length === 0)
    throw new InputError("observation", "The observation holds no value that the simulator varies.");
  const blocks = groupNeighbours(kept, all, most);
  // Dividing by √n keeps a variance of 1 where the neighbours are independent.
  const pool = (row: Point): Point =>
    blocks.map((block) => block.reduce((sum, j) => sum + row[j], 0) / Math.sqrt(block.length));
  return {
    sources: blocks.map(([first, ...rest]) => ({
      field: all[first].field,
      name: [first, ...rest.slice(-1)].map((j) => all[j].name).join(" to "),
    })),
    observed: pool(own),
    compute: async (rows) => (await standardise(rows)).map(pool),
    release,
  };
}
