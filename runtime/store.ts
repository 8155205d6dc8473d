/** Where models are kept: a folder, a bucket or memory. Each model has a folder of its own there. */

import { type BundleFiles, type Files, openFiles } from "./bundle/source.ts";
import type { Engine } from "./engines/engine.ts";
import type { Queries } from "./queries/contract.ts";

export interface ModelStore {
  /** The names of the folders that may hold a model. */
  names(): Promise<string[]>;
  /** `name` matches `MODEL_NAME`, so it holds no slash and is not a dot. */
  folder(name: string): Files;
  /** The best engine where this store lives. */
  readonly engine?: () => Promise<Engine>;
  readonly queries?: Queries | undefined;
}

export function memoryStore(bundles: Readonly<Record<string, BundleFiles>>): ModelStore {
  return {
    names: async () => Object.keys(bundles),
    folder: (name) => openFiles(Object.hasOwn(bundles, name) ? bundles[name] : {}),
  };
}
