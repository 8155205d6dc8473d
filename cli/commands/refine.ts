import { Command } from "commander";
import type { ReadOptions } from "../../files/lines.ts";
import { resolveOptions } from "../../runtime/answer/options.ts";
import type { RefineOptions } from "../../training/index.ts";
import { number } from "../flags.ts";
import { describePath, entriesIn, loadFields } from "../observations.ts";
import { formatNamed, printReplies, withAnswerFlags } from "../replies.ts";
import { createReporter } from "../reporter.ts";
import { withWorkerFlags } from "../training-flags.ts";

type Flags = RefineOptions & ReadOptions & { readonly format?: string };

async function run(
  source: string,
  path: string,
  { decimal, encoding, format: name, ...options }: Flags,
): Promise<void> {
  const { draws, level, seed } = options;
  const format = formatNamed(name, resolveOptions({ draws, level, seed }).draws);
  const { refine } = await import("../../refine/refine.ts");
  const reporter = createReporter();
  await printReplies(entriesIn(path, await loadFields(source), { decimal, encoding }), {
    format,
    place: describePath(path),
    options: ["method", "simulations", "threshold", "model", "workers", "timeout", "maxFailures"],
    answer: (observation) => refine(source, observation, { ...options, reporter }).finally(reporter.close),
  });
}

export function refineCommand(): Command {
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
  return withWorkerFlags(withAnswerFlags(command)).action(run);
}
