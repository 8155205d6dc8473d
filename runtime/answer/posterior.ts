import type { Generator } from "../../numerics/generator.ts";
import { type Block, stack } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import { BundleError } from "../bundle/errors.ts";
import { FILES } from "../bundle/names.ts";
import { type Blocks, type Engine, releaseAll, type Session } from "../engines/engine.ts";

export type Graphs = Readonly<Record<string, Uint8Array>>;

/** The graphs of a bundle as functions. Answers and calibration both go through here. */
export interface Posterior {
  /** Raw observations to the context that the other graphs take. */
  encode(inputs: Blocks): Promise<Block>;
  /** Noise [observations, noise, draws] to draws [observations, quantities, draws]. */
  sample(context: Block, noise: Block): Promise<Float32Array>;
  /** Parameters [observations, parameters, points] to [observations, points]. Absent without a density. */
  readonly logProb: ((context: Block, parameters: Block) => Promise<Float32Array>) | undefined;
  release(): Promise<void>;
}

export async function openGraph(engine: Engine, graphs: Graphs, file: string): Promise<Session> {
  try {
    return await engine.open(graphs[file]);
  } catch (cause) {
    throw new BundleError(file, `${engine.name} cannot run ${file}: ${describeError(cause)}`, { cause });
  }
}

export async function openPosterior(
  engine: Engine,
  graphs: Graphs,
  names: { encoder: string; sampler: string; density?: string } = FILES,
): Promise<Posterior> {
  const encoder = await openGraph(engine, graphs, names.encoder);
  const sampler = await openGraph(engine, graphs, names.sampler);
  const density = names.density && graphs[names.density] ? await openGraph(engine, graphs, names.density) : undefined;
  return {
    encode: async (inputs) => (await encoder.run(inputs)).context,
    sample: async (context, noise) => (await sampler.run({ context, noise })).draws.data,
    logProb: density && (async (context, parameters) => (await density.run({ context, parameters })).logProb.data),
    release: () => releaseAll([encoder, sampler, density]),
  };
}

/** Points per engine call, which bounds the engine's memory however many are asked for. */
const CHUNK = 2048;
/** The same bound on draws × passes, since a transformer's tensors grow with its passes. */
const CHUNK_PASSES = 2 ** 16;

/** Copies a chunk [columns, size] into the columns from `start`. A missing column is created with `length` values. */
export function unstack(into: Float32Array[], length: number, chunk: Float32Array, start: number, size: number): void {
  for (let j = 0; j * size < chunk.length; j++) {
    into[j] ??= new Float32Array(length);
    into[j].set(chunk.subarray(j * size, (j + 1) * size), start);
  }
}

/** Random draws at one observation, as a column for each quantity. */
export async function drawColumns(
  posterior: Pick<Posterior, "sample">,
  context: Block,
  noise: number,
  generator: Generator,
  draws: number,
  passes = 1,
): Promise<Float32Array[]> {
  const columns: Float32Array[] = [];
  const chunk = Math.min(CHUNK, Math.ceil(CHUNK_PASSES / passes));
  for (let start = 0; start < draws; start += chunk) {
    const size = Math.min(chunk, draws - start);
    const block = await posterior.sample(context, { data: generator.normals(noise * size), dims: [1, noise, size] });
    unstack(columns, draws, block, start, size);
  }
  return columns;
}

/** The log density at one observation, of points given as a column for each parameter. */
export async function evaluateDensity(
  { logProb }: Posterior,
  context: Block,
  columns: readonly Float32Array[],
): Promise<Float32Array> {
  if (!logProb) throw new TypeError("This estimator has no density.");
  const out = new Float32Array(columns[0].length);
  for (let start = 0; start < out.length; start += CHUNK) {
    const end = Math.min(out.length, start + CHUNK);
    const points = { data: stack(columns, start, end), dims: [1, columns.length, end - start] };
    out.set(await logProb(context, points), start);
  }
  return out;
}
