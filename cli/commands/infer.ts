import { Command } from "commander";
import { CORRECTIONS, type InferOptions } from "../../runtime/answer/answer.ts";
import { resolveOptions } from "../../runtime/answer/options.ts";
import { loadModel } from "../../runtime/node.ts";
import { warnOfChangedProblem } from "../changed-problem.ts";
import { choice, json } from "../flags.ts";
import { describePath, readEntries } from "../observations.ts";
import { type AnswerFlags, chooseFormat, printReplies, withAnswerFlags } from "../replies.ts";

async function run(source: string, path: string, flags: InferOptions & AnswerFlags): Promise<void> {
  const { decimal, encoding, format: name, ...options } = flags;
  const format = chooseFormat(name, resolveOptions(options).draws);
  const model = await loadModel(source);
  await warnOfChangedProblem(source, model.manifest);
  await printReplies(readEntries(path, model.manifest.observation, { decimal, encoding }), {
    format,
    source: describePath(path),
    options: ["correct", "query"],
    answer: (observation) => model.infer(observation, options),
  });
}

const command = new Command("infer").argument("<model>", "a bundle or a model folder");
export const inferCommand = withAnswerFlags(command)
  .description("answer each observation in a file")
  .addOption(
    choice("--correct <method>", "correct each answer with the likelihood, or repair a contaminated set", CORRECTIONS),
  )
  .option("--query <json>", `for a simformer: '{"fix": {"rate": 1}, "within": {"size": {"low": 5}}}'`, json)
  .action(run);
