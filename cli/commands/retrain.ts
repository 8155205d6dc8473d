import { existsSync } from "node:fs";
import { appendFile, mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { Command } from "commander";
import { describeError } from "../../numerics/values.ts";
import { findProblemFile } from "../../training/problem/files.ts";
import type { Retrained } from "../../training/retrain.ts";
import { listPaths } from "../find-models.ts";
import { number } from "../flags.ts";
import { createReporter } from "../reporter.ts";
import { formatSummary } from "../retrain-summary.ts";
import { mergeOptions, type StoreFlag, withTrainingFlags } from "../training-flags.ts";

async function run(root: string, { summary, ...flags }: StoreFlag & { readonly summary?: string }): Promise<void> {
  if (!existsSync(root) || /\.[cm]?[jt]s$/.test(root)) throw new Error(`${root} is not a folder.`);
  const folders = findProblemFile(root) ? [root] : listPaths(root).filter(findProblemFile);
  if (folders.length === 0) throw new Error(`${root} holds no folder with a problem.ts.`);
  const { retrainFolder } = await import("../../training/retrain.ts");
  const results: Retrained[] = [];
  for (const path of folders) {
    const reporter = createReporter();
    // One broken problem does not hold up the others.
    const result = await mergeOptions(path, flags)
      .then((options) => retrainFolder(path, { ...options, reporter }))
      .catch((error): Retrained => ({ path, outcome: "error", reasons: [describeError(error)] }));
    reporter.note([`${path}: ${result.outcome}.`, ...result.reasons].join(" "));
    console.log(JSON.stringify(result));
    results.push(result);
  }
  if (summary === undefined) console.warn(`\n${formatSummary(results)}`);
  else await mkdir(dirname(summary), { recursive: true }).then(() => appendFile(summary, formatSummary(results)));
  const stuck = results.filter(({ outcome }) => outcome === "refused" || outcome === "error");
  if (stuck.length > 0) throw new Error(`Not published: ${stuck.map(({ path }) => path).join(", ")}.`);
}

const command = new Command("retrain")
  .description("retrain the models that changed, and publish those that pass and are no worse")
  .argument("[models]", "a folder of model folders, or one of them", "models")
  .option("--margin <loss>", "the most extra loss that the 95% upper bound may allow (default: 0.05)", number)
  .option("--comparison <n>", "fresh simulations for the check and the comparison (default: 2000)", number)
  .option("--summary <file>", "add a Markdown summary to this file (default: standard error)")
  .option("--reports <dir>", "write each candidate's report here")
  .option("--force", "retrain even what has not changed");
export const retrainCommand = withTrainingFlags(command).action(run);
