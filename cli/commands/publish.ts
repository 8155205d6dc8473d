import { existsSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { show } from "../../numerics/values.ts";
import { MODEL_NAME } from "../../problem/schema.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { CURRENT, MANIFEST, SAMPLE } from "../../runtime/bundle/names.ts";
import { sourceFiles } from "../../runtime/node.ts";
import { problemFileIn } from "../../training/problem/files.ts";
import { publishBundle } from "../../training/publish/versions.ts";
import { type BucketFlags, isBucket, withBucketFlags, withModelFolder } from "../destination.ts";

type Flags = BucketFlags & { readonly name?: string; readonly force?: boolean };

function placeOf(store: string, name: string): string {
  if (isBucket(store)) return `${store.replace(/\/+$/, "")}/${name}`;
  const isModelFolder = [CURRENT, MANIFEST].some((file) => existsSync(join(store, file))) || problemFileIn(store);
  return isModelFolder || store.includes("://") ? store : join(store, name);
}

async function run(source: string, store: string, flags: Flags): Promise<void> {
  const files = sourceFiles(source);
  const bundle = await readBundle(files);
  const { name = bundle.manifest.name, force } = flags;
  if (!MODEL_NAME.test(name))
    throw new Error(`${show(name)} cannot name a model. Use letters, digits, ".", "_" and "-".`);
  const place = placeOf(store, name);
  console.warn(`Publishing version ${bundle.manifest.version} to ${place}…`);
  const change = await withModelFolder(place, flags, async (folder) => {
    const done = await publishBundle(bundle, folder, force);
    const sample = await files.read(SAMPLE);
    if (sample && !(await folder.read(SAMPLE))) await folder.write(SAMPLE, sample);
    return done;
  });
  console.log(JSON.stringify({ name, ...change, path: place }));
}

export function publishCommand(): Command {
  return withBucketFlags(
    new Command("publish")
      .description("verify a bundle, add it to a store, and put it into service")
      .argument("<bundle>", "a bundle, or a model folder for its current version")
      .argument("[store]", "a folder of models, one model's folder, or r2://bucket", "models")
      .option("--name <name>", "the name to serve it under (default: its own)")
      .option("--force", "publish it even though it failed its test"),
  ).action(run);
}
