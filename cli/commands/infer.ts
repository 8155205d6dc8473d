import { Command, Option } from "commander";
import type { ReadOptions } from "../../files/lines.ts";
import { CORRECTIONS, type InferOptions } from "../../runtime/answer/answer.ts";
import { resolveOptions } from "../../runtime/answer/options.ts";
import { loadModel } from "../../runtime/node.ts";
import { json } from "../flags.ts";
import { describePath, entriesIn } from "../observations.ts";
import { formatNamed, printReplies, withAnswerFlags } from "../replies.ts";

type Flags = InferOptions & ReadOptions & { readonly format?: string };

async function run(
  source: string,
  path: string,
  { decimal, encoding, format: name, ...options }: Flags,
): Promise<void> {
  const format = formatNamed(name, resolveOptions(options).draws);
  const model = await loadModel(source);
  await printReplies(entriesIn(path, model.manifest.observation, { decimal, encoding }), {
    format,
    place: describePath(path),
    options: ["correct", "query"],
    answer: (observation) => model.infer(observation, options),
  });
}

export function inferCommand(): Command {
  const command = new Command("infer")
    .description("answer each observation in a file")
    .argument("<model>", "a bundle or a model folder");
  return withAnswerFlags(command)
    .addOption(
      new Option("--correct <method>", "correct each answer with the likelihood, or repair a contaminated set").choices(
        CORRECTIONS,
      ),
    )
    .option("--query <json>", `for a simformer: '{"fix": {"rate": 1}, "within": {"size": {"low": 5}}}'`, json)
    .action(run);
}
