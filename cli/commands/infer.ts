import { once } from "node:events";
import { Command, Option } from "commander";
import { CORRECTIONS, type InferOptions, resolveOptions } from "../../runtime/answer.ts";
import { InputError, messageOf } from "../../runtime/errors.ts";
import type { Model } from "../../runtime/model.ts";
import { loadModel } from "../../runtime/node.ts";
import type { ReadOptions } from "../../runtime/sheet/lines.ts";
import type { Entry } from "../../runtime/sheet/sheet-entries.ts";
import type { Values } from "../../runtime/variables.ts";
import { openFile } from "../../training/read/file.ts";
import { readObservations } from "../../training/read/observations.ts";
import { decimalOption, encodingOption, number } from "../flags.ts";
import type { Reply } from "../formats/format.ts";
import { FORMATS } from "../formats/registry.ts";

type Flags = InferOptions & ReadOptions & { readonly format?: string };

const ROWS_PER_NOTE = 10_000;

async function replyTo(model: Model, entry: Entry, row: number, options: InferOptions): Promise<Reply> {
  const { labels } = entry;
  if ("error" in entry) return { row, labels, error: entry.error };
  try {
    return { row, labels, answer: await model.infer(entry.observation as Values, options) };
  } catch (error) {
    // An option that the model lacks is no fault of the row.
    if (error instanceof InputError && error.field !== "correct") return { row, labels, error: error.message };
    throw error;
  }
}

function explain(reply: Reply): void {
  if ("error" in reply) console.warn(`Row ${reply.row}: ${reply.error}`);
  else
    for (const reason of reply.answer.validity.reasons)
      console.warn(`Row ${reply.row}, ${reply.answer.validity.verdict}: ${reason}`);
}

async function run(source: string, path: string, flags: Flags): Promise<void> {
  const { decimal, encoding, format: name = process.stdout.isTTY ? "table" : "json", ...options } = flags;
  const format = FORMATS[name];
  if (resolveOptions(options).draws === 0 && format.needsDraws)
    throw new Error(`--format ${name} holds only draws, so --draws must be above 0.`);
  if (format.isBinary && process.stdout.isTTY)
    throw new Error(`--format ${name} is binary. Send it to a file with "> draws.${name}".`);
  const model = await loadModel(source);
  const bytes = path === "-" ? process.stdin : (await openFile(path)).bytes;
  const place = path === "-" ? "standard input" : path;
  let firstFailure = "";
  let failed = 0;
  let row = 0;

  async function* replies(): AsyncGenerator<Reply> {
    try {
      for await (const entry of readObservations(bytes, model.manifest.observation, {
        decimal,
        encoding,
        note: console.warn,
      })) {
        const reply = await replyTo(model, entry, ++row, options);
        if ("error" in reply && failed++ === 0) firstFailure = `Row ${row}: ${reply.error}`;
        if (!format.explains) explain(reply);
        if (row % ROWS_PER_NOTE === 0) console.warn(`Answered ${row} rows.`);
        yield reply;
      }
    } catch (cause) {
      throw new Error(`${place}: ${messageOf(cause)}`, { cause });
    }
  }

  for await (const chunk of format.write(replies()))
    if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
  if (row === 0) throw new Error(`${place} holds no observations.`);
  if (failed > 0) throw new Error(`${failed} of ${row} rows in ${place} got no answer. ${firstFailure}`);
}

export function inferCommand(): Command {
  return new Command("infer")
    .description("answer each observation in a file")
    .argument("<model>", "a bundle or a model folder")
    .argument("<observations>", "a CSV, TSV, JSON, JSON Lines, .npy or .npz file, or - for standard input")
    .option("--draws <n>", "posterior draws per answer; 0 leaves them out (default: 1000)", number)
    .option("--level <p>", "the coverage of the intervals (default: 0.9)", number)
    .option("--seed <n>", "fixes the draws (default: random, and given in each answer)", number)
    .addOption(
      new Option("--correct <method>", "correct each answer with the likelihood, or repair a contaminated set").choices(
        CORRECTIONS,
      ),
    )
    .addOption(
      new Option("--format <name>", "the output (default: table on a terminal, otherwise json)").choices(
        Object.keys(FORMATS),
      ),
    )
    .addOption(decimalOption())
    .addOption(encodingOption())
    .action(run);
}
