import { Command } from "commander";
import { CORRECTIONS, type InferOptions } from "../../runtime/answer/answer.ts";
import { resolveOptions } from "../../runtime/answer/options.ts";
import { listQuantities } from "../../runtime/answer/quantities.ts";
import { choice, json, number } from "../flags.ts";
import { fillQuantities } from "../formats/format.ts";
import { nameCommands } from "../next-commands.ts";
import { describePath, readEntries } from "../observations.ts";
import { openLocalModel } from "../open-model.ts";
import { type AnswerFlags, chooseFormat, printReplies, withAnswerFlags } from "../replies.ts";
import { createHeartbeat } from "../reporter.ts";

type Flags = InferOptions & AnswerFlags & { readonly problem?: string };

async function run(source: string, path: string, flags: Flags): Promise<void> {
  const { decimal, encoding, format: name, problem: named, ...options } = flags;
  const format = chooseFormat(name, resolveOptions(options).draws);
  const omitted = format.omits?.(options) ?? [];
  if (omitted.length > 0)
    console.warn(`This format leaves out ${omitted.join(" and ")}. --format json has everything.`);
  const beat = createHeartbeat();
  let row = 0;
  const pause = async (): Promise<void> => beat(`Correcting or predicting observation ${row}`);
  const { model, problem } = await openLocalModel(source, named, pause);
  const invocation = { model: source, observations: path, problem, flags: { ...flags } };
  const quantities = listQuantities(model.manifest);
  const isLong = options.correct || options.predictive || options.prior;
  await printReplies(readEntries(path, model.manifest.observation, { decimal, encoding }), {
    format,
    source: describePath(path),
    options: ["correct", "query", "problem", "mode", "predictive", "prior"],
    async answer(observation) {
      row++;
      if (isLong) beat(`Answering observation ${row}`);
      const answer = nameCommands(invocation, observation, await model.infer(observation, options));
      return format.omits && answer.correction ? fillQuantities(answer, quantities) : answer;
    },
  }).finally(model.release);
}

const command = new Command("infer").argument("<model>", "a bundle or a model folder");
export const inferCommand = withAnswerFlags(command)
  .description("answer each observation in a file")
  .addOption(
    choice(
      "--correct <method>",
      "correct each answer with the likelihood, with auto only where the network is in doubt, or repair a contaminated set",
      CORRECTIONS,
    ),
  )
  .option("--runs <n>", "the most runs of the simulator for one answer (default: 300000)", number)
  .option("--mode", "add the most probable parameters")
  .option("--predictive", "add each observed value's predictive median, band and residual")
  .option("--prior <json>", `reweight to other priors: '{"rate": {"normal": [0.8, 0.05]}}'`, json)
  .option("--problem <file>", "the problem that the model was trained on (default: the model folder's own)")
  .option("--query <json>", `for a simformer: '{"fix": {"rate": 1}, "within": {"size": {"low": 5}}}'`, json)
  .action(run);
