/** Answers each row of a file and prints it, which `infer` and `refine` do alike. */

import { once } from "node:events";
import type { Command } from "commander";
import type { ReadOptions } from "../files/lines.ts";
import { InputError } from "../problem/errors.ts";
import type { Values } from "../problem/variables.ts";
import type { Entry } from "../runtime/observations/entry.ts";
import { choice, number, withReadFlags } from "./flags.ts";
import type { Format, Printed, Reply } from "./formats/format.ts";
import { FORMATS } from "./formats/registry.ts";

/** How often a long file gets a line of progress. */
const ROWS_PER_NOTE = 10_000;

export type AnswerFlags = ReadOptions & { readonly format?: string };

export function withAnswerFlags(command: Command): Command {
  const formats = Object.keys(FORMATS);
  command
    .argument("<observations>", "a CSV, TSV, JSON, JSON Lines, .npy, .npz, TIFF or PNG file, or - for standard input")
    .option("--draws <n>", "posterior draws per answer; 0 leaves them out (default: 1000)", number)
    .option("--level <p>", "the coverage of the intervals (default: 0.9)", number)
    .option("--seed <n>", "fixes the draws (default: random, and given in each answer)", number)
    .addOption(choice("--format <name>", "the output (default: table on a terminal, otherwise json)", formats));
  return withReadFlags(command);
}

export function chooseFormat(given: string | undefined, draws: number): Format {
  const name = given ?? (process.stdout.isTTY ? "table" : "json");
  const format = FORMATS[name];
  if (draws === 0 && format.needsDraws)
    throw new Error(`--format ${name} holds only draws, so --draws must be above 0.`);
  if (format.isBinary && process.stdout.isTTY)
    throw new Error(`--format ${name} is binary. Send it to a file with "> draws.${name}".`);
  return format;
}

export interface Answering {
  readonly format: Format;
  /** Where the entries come from, in words. */
  readonly source: string;
  /** An `InputError` in one of these fields is no fault of the row, and ends the command. */
  readonly options: readonly string[];
  answer(observation: Values): Promise<Printed>;
}

async function replyTo({ answer, options }: Answering, entry: Entry, row: number): Promise<Reply> {
  const { labels } = entry;
  if ("error" in entry) return { row, labels, error: entry.error };
  try {
    return { row, labels, answer: await answer(entry.observation as Values) };
  } catch (error) {
    if (error instanceof InputError && !options.includes(error.field)) return { row, labels, error: error.message };
    throw error;
  }
}

function explain(reply: Reply): void {
  if ("error" in reply) console.warn(`Row ${reply.row}: ${reply.error}`);
  else
    for (const reason of reply.answer.validity.reasons)
      console.warn(`Row ${reply.row}, ${reply.answer.validity.verdict}: ${reason}`);
}

export async function printReplies(entries: AsyncIterable<Entry>, answering: Answering): Promise<void> {
  const { format, source } = answering;
  let firstFailure = "";
  let failed = 0;
  let row = 0;
  async function* replies(): AsyncGenerator<Reply> {
    for await (const entry of entries) {
      const reply = await replyTo(answering, entry, ++row);
      if ("error" in reply && failed++ === 0) firstFailure = `Row ${row}: ${reply.error}`;
      if (!format.explains) explain(reply);
      if (row % ROWS_PER_NOTE === 0) console.warn(`Answered ${row} rows.`);
      yield reply;
    }
  }
  for await (const chunk of format.write(replies()))
    if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
  if (failed > 0) throw new Error(`${failed} of ${row} rows in ${source} got no answer. ${firstFailure}`);
}
