import type { Block } from "../../numerics/rows.ts";

/** Tensors by the name of a graph's input or output. */
export type Blocks = Readonly<Record<string, Block>>;

/** One ONNX graph, ready to run. */
export interface Session {
  run(inputs: Blocks): Promise<Record<string, Block>>;
  release(): Promise<void>;
}

/** Whatever can execute ONNX graphs. */
export interface Engine {
  readonly name: string;
  open(graph: Uint8Array): Promise<Session>;
  /** A quicker engine for models whose time goes on the number of graph nodes, and not on arithmetic. */
  readonly forSmallTensors?: Engine | undefined;
}

export async function releaseAll(parts: Iterable<Pick<Session, "release"> | undefined>): Promise<void> {
  for (const part of parts) await part?.release();
}
