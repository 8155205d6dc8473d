import { Command } from "commander";
import { resolveOptions } from "../../runtime/answer/options.ts";
import type { RefineOptions } from "../../training/index.ts";
import { number } from "../flags.ts";
import { describePath, loadFields, readEntries } from "../observations.ts";
import { type AnswerFlags, chooseFormat, printReplies, withAnswerFlags } from "../replies.ts";
import { createReporter } from "../reporter.ts";
import { withWorkerFlags } from "../training-flags.ts";

async function run(source: string, path: string, flags: RefineOptions & AnswerFlags): Promise<void> {
  const { decimal, encoding, format: name, ...options } = flags;
  const { draws, level, seed } = options;
  const format = chooseFormat(name, resolveOptions({ draws, level, seed }).draws);
  const { refine } = await import("../../refine/refine.ts");
  const reporter = createReporter();
  await printReplies(readEntries(path, await loadFields(source), { decimal, encoding }), {
    format,
    source: describePath(path),
    options: ["method", "simulations", "threshold", "model", "workers", "timeout", "maxFailures"],
    answer: (observation) => refine(source, observation, { ...options, reporter }).finally(reporter.close),
  });
}

const command = new Command("refine")
  .description("get a second opinion, by spending seconds or minutes on each observation in a file")
  .argument("<problem>", "a problem file or a model folder")
  .option(
    "--method <name>",
    "auto, abc, early-rejection, bolfi, neural-proposal, robust-snl, summary-likelihood or variational (default: auto)",
  )
  .option("--simulations <n>", "the most to run for each observation (default: the method's own)", number)
  .option("--threshold <distance>", "where abc and early-rejection stop (default: as low as they get)", number)
  .option("--model <source>", "the bundle or model folder to start from (default: the problem's own)")
  .option("--no-model", "start from the prior");
export const refineCommand = withWorkerFlags(withAnswerFlags(command)).action(run);
