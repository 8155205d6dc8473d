import { Command } from "commander";
import { rollBack } from "../../training/publish/versions.ts";
import { type BucketFlags, withBucketFlags, withModelFolder } from "../destination.ts";

async function run(place: string, flags: BucketFlags & { readonly to?: string }): Promise<void> {
  const change = await withModelFolder(place, flags, (folder) => rollBack(folder, flags.to));
  console.log(JSON.stringify({ ...change, path: place }));
}

export function rollbackCommand(): Command {
  return withBucketFlags(
    new Command("rollback")
      .description("put an earlier version of a model back into service")
      .argument("<model>", "a model folder, or r2://bucket/name")
      .option("--to <version>", "the version (default: the one before the current one)"),
  ).action(run);
}
