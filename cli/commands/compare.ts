import { Command } from "commander";
import type { ReadOptions } from "../../files/lines.ts";
import type { Values } from "../../problem/variables.ts";
import type { RejectionOptions } from "../../refine/compare/rejection.ts";
import type { Entry } from "../../runtime/observations/entry.ts";
import { number, withReadFlags } from "../flags.ts";
import { describePath, loadFields, readEntries } from "../observations.ts";
import { createReporter } from "../reporter.ts";
import { withWorkerFlags } from "../training-flags.ts";

async function run(source: string, path: string, flags: RejectionOptions & ReadOptions): Promise<void> {
  const { decimal, encoding, ...options } = flags;
  const { compareByRejection } = await import("../../refine/compare/rejection.ts");
  const entries: Extract<Entry, { observation: unknown }>[] = [];
  for await (const entry of readEntries(path, await loadFields(source), { decimal, encoding })) {
    // All the rows share one long run, so a bad one is better mended before it.
    if ("error" in entry) throw new Error(`Row ${entries.length + 1} of ${describePath(path)}: ${entry.error}`);
    entries.push(entry);
  }
  const reporter = createReporter();
  const observations = entries.map(({ observation }) => observation as Values);
  const results = await compareByRejection(source, observations, { ...options, reporter }).finally(reporter.close);
  for (const [i, result] of results.entries()) {
    const { labels } = entries[i];
    console.log(JSON.stringify({ ...result, ...(Object.keys(labels).length > 0 && { labels }) }));
  }
}

const command = new Command("compare")
  .description("choose among a comparison's problems by rejection, as a check on its trained classifier")
  .argument("<comparison>", "a comparison's file or model folder")
  .argument("<observations>", "a file as for infer, or - for standard input")
  .option("--distance <name>", "wasserstein, cvm or mmd (default: wasserstein)")
  .option("--log", "compare logarithms, which suits positive, skewed data")
  .option("--simulations <n>", "for each size of observation (default: 1000000)", number)
  .option("--keep <n>", "how many of the closest to keep (default: a thousandth)", number)
  .option("--seed <n>", "the same seed gives the same result (default: 1)", number);
export const compareCommand = withReadFlags(withWorkerFlags(command)).action(run);
