import type { Block, Engine, Session } from "./engine.ts";
import { BundleError, messageOf } from "./errors.ts";
import { FILES } from "./names.ts";

type Graphs = Readonly<Record<string, Uint8Array>>;

/** The graphs of a bundle as functions. Answers and calibration both go through here. */
export interface Posterior {
  /** Raw observations to the context that the other graphs take. */
  encode(inputs: Readonly<Record<string, Block>>): Promise<Block>;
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
    throw new BundleError(file, `${engine.name} cannot run ${file}: ${messageOf(cause)}`, { cause });
  }
}

export async function openPosterior(engine: Engine, graphs: Graphs): Promise<Posterior> {
  const encoder = await openGraph(engine, graphs, FILES.encoder);
  const sampler = await openGraph(engine, graphs, FILES.sampler);
  const density = graphs[FILES.density] ? await openGraph(engine, graphs, FILES.density) : undefined;
  return {
    encode: async (inputs) => (await encoder.run(inputs)).context,
    sample: async (context, noise) => (await sampler.run({ context, noise })).draws.data,
    logProb: density && (async (context, parameters) => (await density.run({ context, parameters })).logProb.data),
    async release() {
      for (const session of [encoder, sampler, density]) await session?.release();
    },
  };
}
