/** Where a fit keeps its progress. A checkpoint is only a cache, so one that cannot be read is ignored. */
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { prepareRoot, writeAtomically } from "../../simulate/store/store.ts";

export interface Checkpoint<State> {
  load(): Promise<State | undefined>;
  save(state: State): Promise<void>;
}

export interface Checkpoints {
  named<State>(name: string): Checkpoint<State>;
  clear(): Promise<void>;
}

/** `key` must cover all that the fit depends on. */
export function openCheckpoints(root: string, key: string): Checkpoints {
  const folder = join(root, "checkpoints", key);
  return {
    named: (name) => ({
      load: () =>
        readFile(join(folder, name))
          .then(deserialize)
          .catch(() => undefined),
      async save(state) {
        await prepareRoot(root);
        await writeAtomically(root, join(folder, name), serialize(state));
      },
    }),
    clear: () => rm(folder, { recursive: true, force: true }),
  };
}
