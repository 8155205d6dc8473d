/** Draws for one query: direct, or by rejection where it has intervals, or by guidance where those are improbable. */

import { createGenerator, type Generator } from "../../numerics/generator.ts";
import { unstack } from "../answer/posterior.ts";
import type { Session } from "../engines/engine.ts";
import { computeGuidanceCovariances } from "./guidance.ts";
import type { Conditions } from "./parse.ts";

/** The draws behind a query's summaries and intervals. Their seed is fixed, so those depend on no option. */
export const QUERY_POINTS = 512;
/** Rejection is exact, and is used while it keeps this share at least. */
const LEAST_KEPT = 0.2;
/** Tokens × draws per engine call, which bounds its memory. */
const CHUNK = 4096;
/** Rejection aims at this many draws more than it lacks, so that it seldom needs another round for the last few. */
const SPARE = 8;

export interface QuerySampler {
  readonly method: "direct" | "rejection" | "guidance";
  /** The share of free draws that meet the intervals. */
  readonly probability: number;
  /** A column for each quantity and then each observed value. */
  readonly reference: Float32Array[];
  draw(count: number, generator: Generator): Promise<Float32Array[]>;
}

/** `steps` counts the diffusion's steps, and `findColumn` finds a token among the graph's draws. */
export async function openSampler(
  graph: Session,
  { values, low, high }: Conditions,
  steps: number,
  findColumn: (token: number) => number,
): Promise<QuerySampler> {
  const tokens = values.length;
  const free: Float32Array = values.map(() => Number.NaN);
  const zeros: Float32Array = new Float32Array(steps * tokens * tokens);
  let guide = { low: free, high: free, covariances: zeros };
  let angles: ArrayLike<number> = [];

  async function run(count: number, generator: Generator): Promise<Record<"draws" | "standard", Float32Array[]>> {
    const columns: Record<"draws" | "standard", Float32Array[]> = { draws: [], standard: [] };
    for (let start = 0, most = Math.ceil(CHUNK / tokens); start < count; start += most) {
      const size = Math.min(most, count - start);
      const out = await graph.run({
        values: { data: values, dims: [tokens, 1] },
        low: { data: guide.low, dims: [tokens, 1] },
        high: { data: guide.high, dims: [tokens, 1] },
        covariances: { data: guide.covariances, dims: [steps, tokens, tokens] },
        noise: { data: generator.normals(tokens * size), dims: [tokens, size] },
      });
      angles = out.angles.data;
      unstack(columns.draws, count, out.draws.data, start, size);
      unstack(columns.standard, count, out.standard.data, start, size);
    }
    return columns;
  }
  const keepWithin = (draws: readonly Float32Array[]): Float32Array[] => {
    const isKept = draws[0].map((_, i) =>
      Number(values.every((__, j) => !(draws[findColumn(j)][i] < low[j] || draws[findColumn(j)][i] > high[j]))),
    );
    return draws.map((column) => column.filter((_, i) => isKept[i]));
  };

  const fixed = createGenerator(0);
  const pilot = await run(QUERY_POINTS, fixed);
  const kept = keepWithin(pilot.draws);
  const probability = kept[0].length / QUERY_POINTS;
  const isFree = [...low, ...high].every(Number.isNaN);
  const method = isFree ? "direct" : probability >= LEAST_KEPT ? "rejection" : "guidance";
  if (method === "guidance") guide = { low, high, covariances: computeGuidanceCovariances(pilot.standard, angles) };

  async function draw(count: number, generator: Generator, first?: Float32Array[]): Promise<Float32Array[]> {
    if (method !== "rejection") return (await run(count, generator)).draws;
    let columns = first ?? kept.map(() => new Float32Array());
    while (columns[0].length < count) {
      const more = keepWithin(
        (await run(Math.ceil((count - columns[0].length + SPARE) / probability), generator)).draws,
      );
      columns = columns.map((column, j) => Float32Array.from([...column, ...more[j]]));
    }
    return columns.map((column) => column.slice(0, count));
  }
  return { method, probability, draw, reference: isFree ? pilot.draws : await draw(QUERY_POINTS, fixed, kept) };
}
