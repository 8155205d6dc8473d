import { Command } from "commander";
import type { ReadOptions } from "../../files/lines.ts";
import { InputError } from "../../problem/errors.ts";
import type { Values } from "../../problem/variables.ts";
import { plainAnswer } from "../../runtime/answer/answer.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { loadModel } from "../../runtime/node.ts";
import type { PoolOptions } from "../../runtime/pool/contract.ts";
import { resolveHierarchy } from "../../runtime/pool/hierarchy.ts";
import { pool } from "../../runtime/pool/pool.ts";
import { type LoadedProblem, NoProblem } from "../../runtime/problem-source.ts";
import { warnOfChangedProblem } from "../changed-problem.ts";
import { choice, json, number, withReadFlags } from "../flags.ts";
import { describePath, readEntries } from "../observations.ts";
import { describePool } from "../pool-table.ts";
import { findNamedProblem, findOwnProblem, openForCommand } from "../problem-file.ts";
import { createReporter } from "../reporter.ts";

type Flags = Omit<PoolOptions, "problem"> & ReadOptions & { readonly problem?: string; readonly format?: string };

const names = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").map((name) => name.trim()),
];

/** Also refuses bad options, before any file is read. */
function lacksPrior(manifest: Manifest, options: PoolOptions): boolean {
  try {
    resolveHierarchy(manifest, options);
    return false;
  } catch (error) {
    if (error instanceof InputError && error.message.includes(`the model's "problem"`)) return true;
    throw error;
  }
}

/** Loading runs the user's code, so it is done only where the pool needs the problem. */
async function loadProblem(
  source: string,
  manifest: Manifest,
  options: PoolOptions,
  named?: string,
): Promise<LoadedProblem> {
  const needsPrior = lacksPrior(manifest, options);
  if (!needsPrior && !options.correct) return {};
  const file = named === undefined ? findOwnProblem(source, manifest) : findNamedProblem(named);
  try {
    return await (await openForCommand(source, manifest, file, named !== undefined)).load();
  } catch (error) {
    if (!(error instanceof NoProblem)) throw error;
    // A likelihood in the bundle corrects each answer without it.
    if (!needsPrior && manifest.corrections.importance) return {};
    throw new Error(
      `${needsPrior ? "The trained prior's density" : "--correct"} needs the model's problem, but ${error.message}`,
    );
  }
}

/** A pool that quietly lacked a row would be a wrong answer, so one bad row ends the command. */
async function readAll(
  path: string,
  { observation: fields }: Manifest,
  options: Omit<ReadOptions, "note">,
): Promise<{ observations: Values[]; labels: Record<string, unknown>[] }> {
  const [observations, labels]: [Values[], Record<string, unknown>[]] = [[], []];
  for await (const entry of readEntries(path, fields, options)) {
    if ("error" in entry) throw new Error(`${describePath(path)}, row ${labels.length + 1}: ${entry.error}`);
    observations.push(entry.observation as Values);
    labels.push(entry.labels);
  }
  return { observations, labels };
}

async function run(source: string, path: string, flags: Flags): Promise<void> {
  const { decimal, encoding, format = process.stdout.isTTY ? "table" : "json", problem: named, ...options } = flags;
  const plain = await loadModel(source);
  await warnOfChangedProblem(source, plain.manifest);
  const loaded = await loadProblem(source, plain.manifest, options, named);
  const { progress, close } = createReporter();
  try {
    const model = loaded.problem ? await loadModel(source, loaded) : plain;
    const { observations, labels } = await readAll(path, model.manifest, { decimal, encoding });
    const answer = await pool(model, observations, { ...options, problem: loaded.problem, labels, progress });
    close();
    process.stdout.write(
      `${format === "table" ? describePool(answer) : JSON.stringify(plainAnswer(answer as never))}\n`,
    );
  } finally {
    close();
    loaded.close?.();
  }
}

const command = new Command("pool")
  .description("combine the observations in a file, as repeats or as individuals from a population")
  .argument("<model>", "a bundle or a model folder")
  .argument("<observations>", "a file as for infer, or - for standard input")
  .option("--shared <names>", "parameters that are the same in every observation, such as a,b", names)
  .option("--population <names>", "parameters whose mean and spread across individuals are wanted", names)
  .option("--hyperpriors <json>", `such as '{"a.mu": {"normal": [0, 5]}, "a.tau": {"halfCauchy": [5]}}'`, json)
  .addOption(choice("--correct <method>", "pool with the likelihood, which removes the network's bias", ["exact"]))
  .option("--problem <file>", "the problem that the model was trained on (default: the model folder's own)")
  .option("--draws <n>", "draws of the pooled posterior; 0 leaves them out (default: 1000)", number)
  .option("--level <p>", "the probability of the intervals (default: 0.9)", number)
  .option("--seed <n>", "fixes the answer (default: random, and given in the answer)", number)
  .addOption(choice("--format <name>", "the output (default: table on a terminal, otherwise json)", ["table", "json"]));
export const poolCommand = withReadFlags(command).action(run);
