import type { Answer } from "../../runtime/answer/answer.ts";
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
  write(replies: AsyncIterable<Reply>): AsyncIterable<string | Uint8Array>;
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
