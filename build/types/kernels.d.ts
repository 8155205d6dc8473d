/** The light engine's kernels: compiled already in a Worker, and otherwise as base64. */
declare const kernels: WebAssembly.Module | string;
export default kernels;
