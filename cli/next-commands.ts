/** A verdict's next steps as commands, with the paths and flags that the user gave. */

import { statSync } from "node:fs";
import type { Values } from "../problem/variables.ts";
import type { Answer } from "../runtime/answer/answer.ts";
import { describeStep, type NextStep, rewordSteps } from "../runtime/checks/next-steps.ts";
import { quoteForShell } from "../runtime/text.ts";
import { formatCommand, protectPath } from "./shell.ts";

export interface Invocation {
  readonly model: string;
  readonly observations: string;
  /** The model's problem file, whether it was named or lies in the model's folder. */
  readonly problem: string | undefined;
  /** By long name, as they were parsed. */
  readonly flags: Readonly<Record<string, unknown>>;
}

/** An observation from a pipe is written into the command if its JSON has this many characters at most. */
const MOST_INLINED = 4000;
const READ_FLAGS = ["decimal", "encoding"];
/** The flags of `infer` that `refine` takes too. */
const SHARED_FLAGS = [...READ_FLAGS, "draws", "level", "seed", "format"];

const PURPOSES: Partial<Record<NextStep, string>> = {
  exact: "To correct the answer with the likelihood",
  replay: "To correct the answer, if the simulator can be replayed",
  repair: "In case only some of the records are bad",
};

const listFlags = (flags: Invocation["flags"]): string[] =>
  Object.entries(flags).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const text = typeof value === "object" ? JSON.stringify(value) : String(value);
    return value === true ? [`--${name}`] : [`--${name}`, name === "problem" ? protectPath(text) : text];
  });

const keepFlags = (flags: Invocation["flags"], isKept: (name: string) => boolean): Invocation["flags"] =>
  Object.fromEntries(Object.entries(flags).filter(([name]) => isKept(name)));

/** A pipe cannot be read twice, whether it is "-" or a path such as /dev/fd/63. */
const isPipe = (path: string): boolean =>
  path === "-" || path.startsWith("/dev/") || !statSync(path, { throwIfNoEntry: false })?.isFile();

const listArrays = (_: string, value: unknown): unknown =>
  ArrayBuffer.isView(value) ? Array.from(value as Float32Array) : value;

function describeCommand(invocation: Invocation, step: NextStep, observation: Values): string {
  const { problem, flags: given } = invocation;
  const model = protectPath(invocation.model);
  const piped = isPipe(invocation.observations) ? JSON.stringify(observation, listArrays) : undefined;
  const isInlined = piped !== undefined && piped.length <= MOST_INLINED;
  const flags = keepFlags(given, (name) => !(isInlined && READ_FLAGS.includes(name)));
  const data = piped === undefined ? protectPath(invocation.observations) : "-";
  const run = (purpose: string, words: readonly string[]): string =>
    isInlined
      ? `${purpose}, run: printf %s ${quoteForShell(piped)} | ${formatCommand(words)}`
      : `${purpose}, ${piped ? "pipe the same data to" : "run"}: ${formatCommand(words)}`;

  const purpose = PURPOSES[step];
  if (purpose) {
    const correct = step === "replay" ? "auto" : step;
    // A repaired posterior has no density, which the mode needs.
    const dropped = step === "repair" && { mode: undefined };
    return run(purpose, ["infer", model, data, ...listFlags({ ...flags, ...dropped, correct })]);
  }
  if (!problem) return `${describeStep(step)}. With the problem's file as --problem, infer names the command.`;
  const method = step === "robust" ? "robust-snl" : "auto";
  const start = given.problem === undefined ? [model, data] : [protectPath(problem), data, "--model", model];
  const shared = listFlags(keepFlags(flags, (name) => SHARED_FLAGS.includes(name)));
  return run("For a second opinion", ["refine", ...start, ...shared, "--method", method]);
}

export function nameCommands(invocation: Invocation, observation: Values, answer: Answer): Answer {
  let isSettled = false;
  return rewordSteps(answer, (step) => {
    // Any step but a likelihood may not work, and then the next is needed.
    if (isSettled) return undefined;
    isSettled = step === "exact";
    return describeCommand(invocation, step, observation);
  });
}
