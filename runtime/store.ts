/** Where models are kept: a folder, a bucket or memory. Each model has a folder of its own there. */

import type { Manifest } from "./bundle/manifest.ts";
import { type BundleFiles, type Files, openFiles } from "./bundle/source.ts";
import type { Engine } from "./engines/engine.ts";
import type { ProblemSource } from "./problem-source.ts";
import type { Queries } from "./queries/contract.ts";

export interface ModelStore {
  /** The names of the folders that may hold a model. */
  names(): Promise<string[]>;
  /** `name` matches `MODEL_NAME`, so it holds no slash and is not a dot. */
  folder(name: string): Files;
  /** The best engine where this store lives. */
  readonly engine?: () => Promise<Engine>;
  readonly queries?: Queries | undefined;
  /** The problem of one version of a model. Only a store on the local disk may have this, since it runs code. */
  findProblem?(name: string, manifest: Manifest): Promise<ProblemSource | undefined>;
}

export function memoryStore(bundles: Readonly<Record<string, BundleFiles>>): ModelStore {
  return {
    names: async () => Object.keys(bundles),
    folder: (name) => openFiles(Object.hasOwn(bundles, name) ? bundles[name] : {}),
  };
}
