import { type Command, InvalidArgumentError, Option } from "commander";

/** Takes 10000, 10_000 and 1e4 alike. */
export function number(text: string): number {
  const value = text.trim() === "" ? Number.NaN : Number(text.replaceAll("_", ""));
  if (!Number.isFinite(value)) throw new InvalidArgumentError("It must be a number.");
  return value;
}

export function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError("It must be JSON.");
  }
}

export const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices);

export function withReadFlags(command: Command): Command {
  return command
    .addOption(choice("--decimal <mark>", "the decimal mark, for a CSV file that leaves it in doubt", [".", ","]))
    .option("--encoding <name>", "the text encoding of a file that is not Unicode, such as windows-1251");
}

export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];
