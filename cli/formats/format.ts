import type { Answer, InferOptions } from "../../runtime/answer/answer.ts";
import type { Quantity } from "../../runtime/answer/quantities.ts";
import type { Refined } from "../../training/index.ts";

export type Printed = Omit<Answer, "model" | "validity"> &
  Pick<Answer | Refined, "model" | "validity"> &
  Partial<Pick<Refined, "refinement">>;

export interface Answered {
  /** Counts observations from 1. */
  readonly row: number;
  readonly labels: Record<string, unknown>;
  readonly answer: Printed;
}

export type Reply = Answered | (Omit<Answered, "answer"> & { readonly error: string });

export interface Format {
  /** Whether its output shows errors and verdicts in words. If not, they go to standard error. */
  readonly explains: boolean;
  readonly needsDraws?: boolean;
  readonly isBinary?: boolean;
  /** For a format of fixed columns: what these options add to an answer that it has no place for. */
  omits?(options: InferOptions): string[];
  write(replies: AsyncIterable<Reply>): AsyncIterable<string | Uint8Array>;
}

/** What a format of draws alone leaves out. */
export const listBeyondDraws = ({ correct, mode, predictive }: InferOptions): string[] => [
  ...(correct === "exact" || correct === "auto" ? ["the exact tier's step"] : []),
  ...(mode ? ["the mode"] : []),
  ...(predictive ? ["the predictive bands"] : []),
];

/** An exact answer from an old bundle may lack its derived quantities. They are NaN here, so that every row has the same columns. */
export function fillQuantities(answer: Answer, quantities: readonly Quantity[]): Answer {
  const lacking = quantities.filter(({ name, labels }) => !labels && !Object.hasOwn(answer.summary, name));
  const fill = <T>(own: Record<string, T>, blank: T): Record<string, T> => ({
    ...own,
    ...Object.fromEntries(lacking.map(({ name }) => [name, blank])),
  });
  const { samples, summary, intervals } = answer;
  const none = Number.NaN;
  return {
    ...answer,
    ...(samples && { samples: fill(samples, new Float32Array(Object.values(samples)[0].length).fill(none)) }),
    summary: fill(summary, { mean: none, sd: none, median: none }),
    intervals: fill(intervals, { level: none, lower: none, upper: none }),
  };
}

/** For formats whose rows are positions in an array: every observation's draws, with NaN for a bad row. */
export async function allSamples(replies: AsyncIterable<Reply>): Promise<Record<string, Float32Array>[]> {
  const samples: Answer["samples"][] = [];
  for await (const reply of replies) samples.push("error" in reply ? undefined : reply.answer.samples);
  const shape = samples.find(Boolean);
  if (!shape) return [];
  const blank = Object.fromEntries(Object.entries(shape).map(([name, draws]) => [name, draws.map(() => Number.NaN)]));
  return samples.map((each) => each ?? blank);
}
