import type * as Ort from "onnxruntime-web";
import type { Block } from "../../numerics/rows.ts";
import type { Engine } from "./engine.ts";

export type OnnxRuntime = Pick<typeof Ort, "InferenceSession" | "Tensor">;
type Options = Ort.InferenceSession.SessionOptions;

/** The Node and WebAssembly builds of ONNX Runtime share one API, so they share this adapter. */
export function onnxRuntimeEngine(name: string, ort: OnnxRuntime, options: Options = {}): Engine {
  return {
    name,
    async open(graph) {
      const session = await ort.InferenceSession.create(graph, { logSeverityLevel: 3, ...options });
      return {
        async run(inputs) {
          const feeds: Record<string, Ort.Tensor> = {};
          for (const key in inputs) feeds[key] = new ort.Tensor("float32", inputs[key].data, inputs[key].dims);
          return (await session.run(feeds)) as unknown as Record<string, Block>;
        },
        release: () => session.release(),
      };
    },
  };
}
