import { show } from "../numerics/values.ts";
import type { Problem } from "./problem.ts";

/** A simulator that is a program. It has a function's type so that it can stand wherever one can. */
export type Command = (() => never) & { readonly command: readonly string[] };

/** Names a program to run in place of a function. It starts in the problem's folder, and no shell is involved. */
export function command(program: string, ...words: string[]): Command {
  const all = [program, ...words];
  const odd = all.findIndex((word) => typeof word !== "string" || word.includes("\0"));
  if (odd >= 0 || !program)
    throw new TypeError(`command: give a program and its arguments as text, but got ${show(all[Math.max(0, odd)])}.`);
  const refuse = (): never => {
    throw new TypeError("A command cannot be called as a function. Give its problem to train.");
  };
  return Object.assign(refuse, { command: all });
}

export const readCommand = (simulator: unknown): readonly string[] | undefined =>
  (simulator as Partial<Command>).command;

export interface Rival {
  readonly problem: Problem;
  readonly prior: number;
}

/** The problems that a comparison's simulator chooses among. Absent for any other simulator. */
export const readRivals = (simulator: unknown): readonly Rival[] | undefined =>
  (simulator as { rivals?: Rival[] }).rivals;

/** The programs that a simulator starts. */
export function listCommands(simulator: unknown): (readonly string[])[] {
  const own = readCommand(simulator);
  return own ? [own] : (readRivals(simulator) ?? []).flatMap(({ problem }) => listCommands(problem.simulate));
}
