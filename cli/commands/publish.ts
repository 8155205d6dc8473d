import { existsSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { CURRENT, MANIFEST, SAMPLE } from "../../runtime/bundle/names.ts";
import { sourceFiles } from "../../runtime/node.ts";
import { findProblemFile } from "../../training/problem/files.ts";
import { publishBundle } from "../../training/publish/versions.ts";
import { type BucketFlags, isBucket, withBucketFlags, withModelFolder } from "../destination.ts";
import { checkModelName } from "../find-models.ts";

type Flags = BucketFlags & { readonly name?: string; readonly force?: boolean };

function resolveTarget(store: string, name: string): string {
  if (isBucket(store)) return `${store.replace(/\/+$/, "")}/${name}`;
  const isModelFolder = [CURRENT, MANIFEST].some((file) => existsSync(join(store, file))) || findProblemFile(store);
  return isModelFolder || store.includes("://") ? store : join(store, name);
}

async function run(source: string, store: string, flags: Flags): Promise<void> {
  const files = sourceFiles(source);
  const bundle = await readBundle(files);
  const { name = bundle.manifest.name, force } = flags;
  checkModelName(name);
  const target = resolveTarget(store, name);
  console.warn(`Publishing version ${bundle.manifest.version} to ${target}…`);
  const change = await withModelFolder(target, flags, async (folder) => {
    const done = await publishBundle(bundle, folder, force);
    const sample = await files.read(SAMPLE);
    if (sample && !(await folder.read(SAMPLE))) await folder.write(SAMPLE, sample);
    return done;
  });
  console.log(JSON.stringify({ name, ...change, path: target }));
}

const command = new Command("publish")
  .description("verify a bundle, add it to a store, and put it into service")
  .argument("<bundle>", "a bundle, or a model folder for its current version")
  .argument("[store]", "a folder of models, one model's folder, or r2://bucket", "models")
  .option("--name <name>", "the name to serve it under (default: its own)")
  .option("--force", "publish it even though it failed its test");
export const publishCommand = withBucketFlags(command).action(run);
