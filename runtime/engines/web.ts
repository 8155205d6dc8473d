import type { Engine } from "./engine.ts";
import { onnxRuntimeEngine } from "./onnxruntime.ts";

/** ONNX Runtime's WebAssembly build. It runs in browsers and in Node. */
export async function webEngine(): Promise<Engine> {
  const ort = await import("onnxruntime-web/wasm");
  ort.env.wasm.numThreads = 1;
  return onnxRuntimeEngine("onnxruntime-web", ort);
}
