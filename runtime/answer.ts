import { InputError, show } from "./errors.ts";
import { isRecord } from "./variables.ts";

export interface InferOptions {
  /** How many posterior draws to return. Default 1,000; with 0, `samples` is left out. */
  readonly draws?: number | undefined;
  /** The coverage of the intervals, strictly between 0 and 1. Default 0.9. */
  readonly level?: number | undefined;
  /** Fixes the draws. Without it a seed is chosen at random, and the answer reports it. */
  readonly seed?: number | undefined;
}

export interface Summary {
  mean: number;
  sd: number;
  median: number;
}

/** An unbounded end is `null`. */
export interface Interval {
  level: number;
  lower: number | null;
  upper: number | null;
}

/** A categorical parameter. Its samples are indices into `labels`, and `set` is its conformal set at `level`. */
export interface Category {
  labels: string[];
  probabilities: Record<string, number>;
  level: number;
  set: string[];
}

export type Verdict = "pass" | "warn" | "fail";

export interface Validity {
  verdict: Verdict;
  checks: {
    /** Could the simulator have produced this observation? */
    typicality: { pValue: number };
    /** Is the network right at this observation? */
    local: { statistic: number; pValue: number };
  };
  reasons: string[];
}

/** Each record is keyed by flat name: the parameters in declared order, then the derived quantities. */
export interface Answer<Samples = Float32Array> {
  model: { name: string; version: string };
  seed: number;
  samples?: Record<string, Samples>;
  summary: Record<string, Summary>;
  intervals: Record<string, Interval>;
  /** Categorical parameters are here, in place of `summary` and `intervals`. Absent where the model has none. */
  categories?: Record<string, Category>;
  validity: Validity;
}

export function wholeNumber(name: string, value: unknown, least: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  throw new InputError(name, `"${name}" must be a whole number, ${least} or more, but got ${show(value)}.`);
}

export function resolveOptions(options: InferOptions): { draws: number; level: number; seed: number } {
  if (!isRecord(options)) throw new InputError("options", `The options must be an object, but got ${show(options)}.`);
  const { draws = 1000, level = 0.9, seed = crypto.getRandomValues(new Uint32Array(1))[0], ...rest } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not an option. Use draws, level or seed.`);
  if (typeof level !== "number" || !(level > 0 && level < 1)) {
    throw new InputError("level", `"level" must be a number between 0 and 1, such as 0.9, but got ${show(level)}.`);
  }
  return { draws: wholeNumber("draws", draws, 0), level, seed: wholeNumber("seed", seed, 0) };
}

/** The answer with plain arrays for its samples, as `JSON.stringify` needs. */
export function plainAnswer(answer: Answer): Answer<number[]> {
  const { model, seed, samples, ...rest } = answer;
  const lists = samples && Object.entries(samples).map(([name, draws]) => [name, Array.from(draws)]);
  return { model, seed, ...(lists && { samples: Object.fromEntries(lists) }), ...rest };
}
