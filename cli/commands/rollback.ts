import { Command } from "commander";
import { rollBack } from "../../training/publish/versions.ts";
import { type BucketFlags, withBucketFlags, withModelFolder } from "../destination.ts";

async function run(target: string, flags: BucketFlags & { readonly to?: string }): Promise<void> {
  const change = await withModelFolder(target, flags, (folder) => rollBack(folder, flags.to));
  console.log(JSON.stringify({ ...change, path: target }));
}

const command = new Command("rollback")
  .description("put an earlier version of a model back into service")
  .argument("<model>", "a model folder, or r2://bucket/name")
  .option("--to <version>", "the version (default: the one before the current one)");
export const rollbackCommand = withBucketFlags(command).action(run);
