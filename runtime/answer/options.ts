import { isRecord, show } from "../../numerics/values.ts";
import { InputError, wholeNumber } from "../../problem/errors.ts";
import { CORRECTIONS, type CorrectionName, type InferOptions, type Query } from "./answer.ts";

export function resolveOptions(options: InferOptions): {
  draws: number;
  level: number;
  seed: number;
  correct: CorrectionName | undefined;
  query: Query | undefined;
} {
  if (!isRecord(options)) throw new InputError("options", `The options must be an object, but got ${show(options)}.`);
  const { draws = 1000, level = 0.9, seed = Math.floor(Math.random() * 2 ** 32), correct, query, ...rest } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined)
    throw new InputError(stray, `${show(stray)} is not an option. Use draws, level, seed, correct or query.`);
  if (typeof level !== "number" || !(level > 0 && level < 1)) {
    throw new InputError("level", `"level" must be a number between 0 and 1, such as 0.9, but got ${show(level)}.`);
  }
  if (correct !== undefined && !CORRECTIONS.includes(correct as CorrectionName)) {
    throw new InputError("correct", `"correct" must be ${CORRECTIONS.join(" or ")}, but got ${show(correct)}.`);
  }
  return {
    draws: wholeNumber("draws", draws, 0),
    level,
    seed: wholeNumber("seed", seed, 0),
    correct: correct as CorrectionName | undefined,
    query: query as Query | undefined,
  };
}
