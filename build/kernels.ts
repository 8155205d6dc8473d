/** Assembles the light engine's kernels, and writes the two modules that `#kernels` can stand for. */
import { mkdirSync, writeFileSync } from "node:fs";
import loadWabt from "wabt";
import { LOOPS } from "./kernels/loops.ts";
import { PRODUCTS } from "./kernels/products.ts";

export async function buildKernels(): Promise<void> {
  // 16 MB from the start, because growing sets off a full garbage collection. Untouched pages cost nothing.
  const text = `(module (memory (export "memory") 256)\n${[...LOOPS, ...PRODUCTS].join("\n")})`;
  const module = (await loadWabt()).parseWat("kernels.wat", text, { simd: true, bulk_memory: true });
  module.validate();
  const { buffer } = module.toBinary({});
  mkdirSync("dist/generated", { recursive: true });
  writeFileSync("dist/generated/kernels.wasm", buffer);
  // A Worker may not compile, so its platform does that at upload. Anywhere else, bytes in the script need no fetch.
  writeFileSync("dist/generated/kernels-workerd.js", 'export { default } from "./kernels.wasm";\n');
  writeFileSync("dist/generated/kernels.js", `export default "${Buffer.from(buffer).toString("base64")}";\n`);
}
