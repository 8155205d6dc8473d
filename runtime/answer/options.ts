import { isRecord, show } from "../../numerics/values.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import { CORRECTIONS, type InferOptions } from "./answer.ts";

export type ResolvedOptions = Record<"draws" | "level" | "seed" | "runs", number> &
  Pick<InferOptions, "correct" | "query" | "mode" | "predictive" | "prior">;

const DEFAULT_DRAWS = 1000;
const DEFAULT_LEVEL = 0.9;
/** Enough for chains on a hard posterior of ten parameters. Most answers of the exact tier take a fiftieth of it. */
const DEFAULT_RUNS = 300_000;

export function resolveOptions(options: InferOptions): ResolvedOptions {
  if (!isRecord(options)) throw new InputError("options", `The options must be an object, but got ${show(options)}.`);
  const {
    draws = DEFAULT_DRAWS,
    level = DEFAULT_LEVEL,
    seed: given,
    correct,
    query,
    runs = DEFAULT_RUNS,
    mode,
    predictive,
    prior,
    ...rest
  }: InferOptions = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined)
    throw new InputError(
      stray,
      `${show(stray)} is not an option. Use draws, level, seed, correct, runs, mode, predictive, prior or query.`,
    );
  if (typeof level !== "number" || !(level > 0 && level < 1)) {
    throw new InputError("level", `"level" must be a number between 0 and 1, such as 0.9, but got ${show(level)}.`);
  }
  if (correct !== undefined && !CORRECTIONS.includes(correct)) {
    throw new InputError(
      "correct",
      `"correct" must be ${CORRECTIONS.join(", ").replace(/, (?=\w+$)/, " or ")}, but got ${show(correct)}.`,
    );
  }
  if (correct !== undefined && query !== undefined) {
    const why = "a correction applies only to the plain posterior. Ask for one at a time.";
    throw new InputError("correct", `"correct" cannot be given with "query", since ${why}`);
  }
  for (const [name, value] of Object.entries({ mode, predictive }))
    if (value !== undefined && typeof value !== "boolean")
      throw new InputError(name, `"${name}" must be true or false, but got ${show(value)}.`);
  for (const [name, value] of Object.entries({ mode, predictive, prior }))
    if (value && query !== undefined)
      throw new InputError(name, `"${name}" cannot be given with "query". Ask for one at a time.`);
  const seed = given === undefined ? Math.floor(Math.random() * 2 ** 32) : given;
  return {
    draws: checkWholeNumber("draws", draws, 0),
    level,
    seed: checkWholeNumber("seed", seed, 0),
    runs: checkWholeNumber("runs", runs, 1),
    correct,
    query,
    mode,
    predictive,
    prior,
  };
}
