import { lightEngine } from "./engines/light.ts";
import { type LoadOptions, type Model, openModel } from "./model.ts";
import { filesOf, type ModelSource } from "./source.ts";

export * from "./api.ts";

/** Opens and verifies a bundle or a model folder, given as a URL or its files. */
export async function loadModel(source: ModelSource, options: LoadOptions = {}): Promise<Model> {
  return openModel(filesOf(source), options.engine ?? lightEngine(), options.queries);
}
