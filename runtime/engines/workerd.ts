import * as ort from "onnxruntime-web/wasm";
import type { Engine } from "./engine.ts";
import { onnxRuntimeEngine } from "./onnxruntime.ts";

/**
 * ONNX Runtime's WebAssembly build inside a Worker, from its `.wasm` file imported as a module.
 *
 * A Worker may not compile WebAssembly, and ONNX Runtime has no option that takes a compiled module. So it is
 * given a placeholder binary, and `WebAssembly.instantiate` is wrapped to swap the module in for that placeholder.
 */
export function workerdEngine(compiled: WebAssembly.Module): Engine {
  const placeholder = new Uint8Array([0]);
  ort.env.wasm.numThreads = 1;
  ort.env.wasm.wasmBinary = placeholder;
  const original = WebAssembly.instantiate;
  WebAssembly.instantiate = (async (source: BufferSource | WebAssembly.Module, imports?: WebAssembly.Imports) => {
    if (!(source instanceof Uint8Array && source.length === placeholder.length)) return original(source, imports);
    WebAssembly.instantiate = original;
    return { module: compiled, instance: await original(compiled, imports) };
  }) as typeof WebAssembly.instantiate;
  return onnxRuntimeEngine("onnxruntime-web", ort);
}
