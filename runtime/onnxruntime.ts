/** The opt-in entry for ONNX Runtime's WebAssembly build, which is large and slow to start, but runs any graph. */
export { webEngine } from "./engines/web.ts";
export { workerdEngine } from "./engines/workerd.ts";
