/** A folder of shards: `<name>-<key>/seed-<seed>/<series>/<first run>.bin`. */
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { decodeShard, encodeShard, type Shard } from "./shard.ts";

/** Writes atomically. No flush is needed: a file that a power cut leaves short fails its hash, and is made again. */
export async function writeAtomically(root: string, path: string, bytes: Uint8Array | string): Promise<void> {
  const draft = join(root, "drafts", crypto.randomUUID());
  await writeFile(draft, bytes);
  await mkdir(dirname(path), { recursive: true });
  await rename(draft, path);
}

export async function prepareRoot(root: string): Promise<void> {
  const isNew = (await mkdir(root, { recursive: true })) !== undefined;
  await mkdir(join(root, "drafts"), { recursive: true });
  if (isNew) await writeFile(join(root, ".gitignore"), "*\n");
}

export class ShardStore {
  readonly root: string;
  readonly folder: string;

  constructor(root: string, name: string, key: string, seed: number) {
    this.root = root;
    this.folder = join(root, "simulations", `${name}-${key}`, `seed-${seed}`);
  }

  private shardPath(series: string, start: number): string {
    return join(this.folder, series, `${String(start).padStart(10, "0")}.bin`);
  }

  async read(series: string, start: number): Promise<Shard | undefined> {
    const bytes = await readFile(this.shardPath(series, start)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
    });
    return bytes ? decodeShard(bytes) : undefined;
  }

  write(series: string, shard: Shard): Promise<void> {
    return writeAtomically(this.root, this.shardPath(series, shard.start), encodeShard(shard));
  }
}
