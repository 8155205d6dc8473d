import type { Block } from "../../numerics/rows.ts";

/** One ONNX graph, ready to run. */
export interface Session {
  run(inputs: Readonly<Record<string, Block>>): Promise<Record<string, Block>>;
  release(): Promise<void>;
}

/** Whatever can execute ONNX graphs. */
export interface Engine {
  readonly name: string;
  open(graph: Uint8Array): Promise<Session>;
  /** Another engine, for the models whose time goes on the number of their graphs' nodes and not on arithmetic. */
  readonly forSmallTensors?: Engine | undefined;
}
