import { type ModelSource, openFiles } from "./bundle/source.ts";
import { lightEngine } from "./engines/light.ts";
import { type LoadOptions, type Model, openModel } from "./model.ts";

export * from "./api.ts";
export type { PoolAnswer, PoolOptions } from "./pool/contract.ts";
export { pool } from "./pool/pool.ts";

/** Opens and verifies a bundle or a model folder, given as a URL or its files. */
export async function loadModel(source: ModelSource, options: LoadOptions = {}): Promise<Model> {
  return openModel(openFiles(source), options.engine ?? lightEngine(), options.queries, options);
}
