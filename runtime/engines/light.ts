import kernels from "#kernels";
import { describeError } from "../../numerics/values.ts";
import type { Engine } from "./engine.ts";
import { Machine } from "./light/machine.ts";
import { openSession } from "./light/session.ts";

const FALLBACK_ADVICE =
  'ONNX Runtime may run it: pass the engine of "posterity/onnxruntime" to loadModel, or give build-worker --engine onnxruntime.';

async function compileKernels(): Promise<WebAssembly.Module> {
  if (typeof kernels !== "string") return kernels;
  const text = atob(kernels);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return WebAssembly.compile(bytes).catch((cause) => {
    const advice = "It needs WebAssembly with SIMD, and 'wasm-unsafe-eval' in any Content-Security-Policy.";
    throw new Error(`The light engine cannot start. ${advice} ${describeError(cause)}`, { cause });
  });
}

let machine: Machine | undefined;

/** A small engine in WebAssembly SIMD, for the operators that Posterity's own graphs use. */
export async function lightEngine(): Promise<Engine> {
  if (!machine) {
    const instance = await WebAssembly.instantiate(await compileKernels());
    machine ??= new Machine(instance);
  }
  const shared = machine;
  return {
    name: "the light engine",
    async open(graph) {
      try {
        return openSession(shared, graph);
      } catch (cause) {
        throw new Error(`${describeError(cause)} ${FALLBACK_ADVICE}`, { cause });
      }
    },
  };
}
