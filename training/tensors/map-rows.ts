import * as tf from "@tensorflow/tfjs";
import { mapChunks, type Rows, sliceRows, toBlock } from "../../numerics/rows.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { OBSERVATIONS } from "./tracer/axes.ts";
import { trace } from "./tracer/trace.ts";

/** Numbers per engine call, which bounds the engine's memory on a large table. */
const CHUNK_VALUES = 2 ** 18;
/** A narrower table counts as this wide, to allow for the tensors between input and output. */
const LEAST_WIDTH = 64;

export interface MapOptions {
  /** Rows per engine call, for ops whose inner tensors are far wider than their tables. */
  readonly most?: number;
  onProgress?(rows: number): void;
}

/** Applies tensor ops to tables of equal length. `build` takes and gives tensors shaped [columns, rows]. */
export async function mapRows(
  engine: Engine,
  tables: readonly Rows[],
  build: (...columns: tf.Tensor[]) => tf.Tensor,
  { most = Infinity, onProgress }: MapOptions = {},
): Promise<Rows> {
  let width = 0;
  const shapes = Object.fromEntries(tables.map((table, i) => [`table${i}`, [OBSERVATIONS, table.width]]));
  const graph = trace(shapes, (inputs) => {
    const out = build(...Object.values(inputs).map((table) => tf.transpose(table)));
    width = out.shape[0];
    return { out: tf.transpose(out) };
  });
  const session = await engine.open(graph);
  const widest = Math.max(LEAST_WIDTH, width, ...tables.map((table) => table.width));
  const size = Math.min(most, Math.ceil(CHUNK_VALUES / widest));
  const result = await mapChunks(tables[0], size, async ({ count }, start) => {
    const feeds = tables.map((table, i) => [`table${i}`, toBlock(sliceRows(table, start, start + count))]);
    onProgress?.(start);
    return (await session.run(Object.fromEntries(feeds))).out.data;
  });
  await session.release();
  return result;
}
