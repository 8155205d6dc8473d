import { once } from "node:events";
import { Command } from "commander";
import { type InferOptions, plainAnswer, resolveOptions } from "../../runtime/answer.ts";
import { InputError, messageOf } from "../../runtime/errors.ts";
import type { Model } from "../../runtime/model.ts";
import { loadModel } from "../../runtime/node.ts";
import type { Values } from "../../runtime/variables.ts";
import { openFile } from "../../training/read/file.ts";
import { type Entry, readObservations } from "../../training/read/observations.ts";
import type { ReadOptions } from "../../training/read/text.ts";
import { decimalOption, number } from "../flags.ts";

const ROWS_PER_NOTE = 10_000;

async function replyTo(model: Model, entry: Entry, row: number, options: InferOptions): Promise<object> {
  if ("error" in entry) return { row, ...entry.labels, error: entry.error };
  try {
    return { ...entry.labels, ...plainAnswer(await model.infer(entry.observation as Values, options)) };
  } catch (error) {
    if (error instanceof InputError) return { row, ...entry.labels, error: error.message };
    throw error;
  }
}

async function run(source: string, path: string, { decimal, ...options }: InferOptions & ReadOptions): Promise<void> {
  resolveOptions(options);
  const model = await loadModel(source);
  const bytes = path === "-" ? process.stdin : (await openFile(path)).bytes;
  const place = path === "-" ? "standard input" : path;
  let firstFailure = "";
  let failed = 0;
  let row = 0;
  try {
    for await (const entry of readObservations(bytes, model.manifest.observation, { decimal, note: console.warn })) {
      const reply = await replyTo(model, entry, ++row, options);
      if ("error" in reply && failed++ === 0) firstFailure = `Row ${row}: ${reply.error}`;
      if (!process.stdout.write(`${JSON.stringify(reply)}\n`)) await once(process.stdout, "drain");
      if (row % ROWS_PER_NOTE === 0) console.warn(`Answered ${row} rows.`);
    }
  } catch (cause) {
    throw new Error(`${place}: ${messageOf(cause)}`, { cause });
  }
  if (row === 0) throw new Error(`${place} holds no observations.`);
  if (failed > 0) throw new Error(`${failed} of ${row} rows in ${place} got no answer. ${firstFailure}`);
}

export function inferCommand(): Command {
  return new Command("infer")
    .description("answer each observation in a file, one line of JSON each")
    .argument("<model>", "a bundle or a model folder")
    .argument("<observations>", "a CSV, JSON or JSON Lines file, or - for standard input")
    .option("--draws <n>", "posterior draws per answer; 0 leaves them out (default: 1000)", number)
    .option("--level <p>", "the coverage of the intervals (default: 0.9)", number)
    .option("--seed <n>", "fixes the draws (default: random, and given in each answer)", number)
    .addOption(decimalOption())
    .action(run);
}
