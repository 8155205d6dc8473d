/** Where `publish` and `rollback` write: a folder, or an R2 bucket through wrangler. */

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Command } from "commander";
import { show } from "../numerics/values.ts";
import { MODEL_NAME } from "../problem/schema.ts";
import { type Bucket, bucketStore } from "../runtime/bucket.ts";
import type { WritableFiles } from "../runtime/bundle/versions.ts";
import { openWritableFolder } from "../training/publish/write.ts";

export interface BucketFlags {
  readonly local?: boolean;
  readonly persistTo?: string;
}

interface Wrangler {
  getPlatformProxy(options: object): Promise<{ env: { MODELS: Bucket }; dispose(): Promise<void> }>;
}

export const isBucket = (target: string): boolean => target.startsWith("r2://");

export function withBucketFlags(command: Command): Command {
  return command
    .option("--local", "use the local R2 of wrangler dev, and not Cloudflare's")
    .option("--persist-to <dir>", "where that local R2 is kept (default: .wrangler/state)");
}

async function loadWrangler(): Promise<Wrangler> {
  for (const from of [join(process.cwd(), "package.json"), import.meta.url]) {
    try {
      return await import(pathToFileURL(createRequire(from).resolve("wrangler")).href);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
    }
  }
  throw new Error("R2 is reached through wrangler, which is not installed. Run: npm install --save-dev wrangler");
}

/** `target` is a model's folder: a path, or r2://bucket/name with any prefix between the two. */
export async function withModelFolder<T>(
  target: string,
  { local, persistTo }: BucketFlags,
  use: (folder: WritableFiles) => Promise<T>,
): Promise<T> {
  if (!isBucket(target)) {
    if (local || persistTo) throw new Error("--local and --persist-to are for a bucket, such as r2://models.");
    if (/^[a-z][a-z\d]+:\/\//i.test(target))
      throw new Error(`${show(target)} is neither a folder nor an r2:// bucket.`);
    return use(openWritableFolder(target));
  }
  const [bucket, ...path] = target.slice("r2://".length).split("/").filter(Boolean);
  const name = path.pop() ?? "";
  if (!MODEL_NAME.test(name)) throw new Error(`${show(target)} does not name a model. Write it as r2://bucket/name.`);
  if (persistTo && !local) throw new Error("--persist-to needs --local.");
  const wrangler = await loadWrangler();
  const scratch = await mkdtemp(join(tmpdir(), "posterity-"));
  try {
    const configPath = join(scratch, "wrangler.json");
    const binding = { binding: "MODELS", bucket_name: bucket, remote: !local };
    const config = { name: "posterity-publish", compatibility_date: "2026-04-01", r2_buckets: [binding] };
    await writeFile(configPath, JSON.stringify(config));
    const persist = local ? { path: resolve(persistTo ?? ".wrangler/state", "v3") } : false;
    const { env, dispose } = await wrangler.getPlatformProxy({ configPath, persist, remoteBindings: !local });
    return await use({ ...bucketStore(env.MODELS, path.join("/")).folder(name), location: target }).finally(dispose);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
