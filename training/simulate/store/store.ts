/**
 * A folder of shards: `<name>-<key>/seed-<seed>/<series>/<first run>.bin`. Rescaled runs lie under
 * `<name>-<key>/rescaled-<hash>/`, so that they are never mixed with runs that were rounded as they came.
 */

import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { shortHash } from "../../problem/key.ts";
import type { Rescalings } from "../../problem/rescalings.ts";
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

async function readIfThere(path: string): Promise<Buffer | undefined> {
  return readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    return undefined;
  });
}

/** In a problem's folder, the rescalings that were chosen for it. An ordinary problem has no such file. */
const RESCALINGS = "rescalings.json";

export class ShardStore {
  readonly root: string;
  /** All that is stored of the problem. */
  readonly problemFolder: string;
  readonly folder: string;

  constructor(root: string, name: string, key: string, seed: number, rescalings?: Rescalings) {
    this.root = root;
    this.problemFolder = join(root, "simulations", `${name}-${key}`);
    this.folder = join(this.problemFolder, rescalings ? `rescaled-${shortHash(rescalings)}` : "", `seed-${seed}`);
  }

  /** Gives nothing for a damaged file, since a pilot can choose them again. */
  async readRescalings(): Promise<Rescalings | undefined> {
    const bytes = await readIfThere(join(this.problemFolder, RESCALINGS));
    try {
      const { hash, ...rescalings } = JSON.parse(String(bytes));
      return hash === shortHash(rescalings) ? rescalings : undefined;
    } catch {
      return undefined;
    }
  }

  async writeRescalings(rescalings: Rescalings): Promise<void> {
    await prepareRoot(this.root);
    const text = `${JSON.stringify({ hash: shortHash(rescalings), ...rescalings })}\n`;
    await writeAtomically(this.root, join(this.problemFolder, RESCALINGS), text);
  }

  private shardPath(series: string, start: number): string {
    return join(this.folder, series, `${String(start).padStart(10, "0")}.bin`);
  }

  async read(series: string, start: number): Promise<Shard | undefined> {
    const bytes = await readIfThere(this.shardPath(series, start));
    return bytes ? decodeShard(bytes) : undefined;
  }

  write(series: string, shard: Shard): Promise<void> {
    return writeAtomically(this.root, this.shardPath(series, shard.start), encodeShard(shard));
  }
}
