/**
 * What a bundle records of its problem, so that a change can be seen without loading the problem, which would run its
 * code and load TensorFlow.js. It is the key, and then as JSON whatever else the key starts from, if anything.
 */

import { basename, dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { listCommands } from "../../problem/command.ts";
import type { Problem } from "../../problem/problem.ts";
import { PROBLEM_FILES } from "./files.ts";
import { problemKey } from "./key.ts";

interface Roots {
  /** The problem's file, where a model folder would not call it so. */
  readonly file?: string | undefined;
  /** The words of its commands that name files. */
  readonly words?: readonly string[] | undefined;
  readonly inputs?: readonly string[] | undefined;
}

/** The key reads no more of a problem than its commands and its inputs. */
export function computeKey(file: string, { words = [], inputs }: Roots = {}): string {
  return problemKey({ simulate: { command: words }, inputs } as unknown as Problem, resolve(file));
}

export function recordProblem(problem: Problem, file: string, key: string): string {
  // Relative, so that the record is the same in every checkout.
  const localise = (path: string): string =>
    isAbsolute(path) ? relative(dirname(file), path).replaceAll(sep, "/") : path;
  let words = [problem.simulate, ...(problem.approximations ?? [])].flatMap(listCommands).flat();
  const whole = computeKey(file, { words });
  // Other words, which may be long or private, stay out of the bundle.
  for (const word of new Set(words)) {
    const rest = words.filter((other) => other !== word);
    if (computeKey(file, { words: rest }) === whole) words = rest;
  }
  const roots = JSON.stringify({
    file: PROBLEM_FILES.includes(basename(file)) ? undefined : basename(file),
    words: words.length > 0 ? words.map(localise) : undefined,
    inputs: problem.inputs?.length ? problem.inputs.map(localise) : undefined,
  } satisfies Roots);
  return roots === "{}" ? key : `${key} ${roots}`;
}

/** Whether the key of the problem in `file` is other than the recorded one. Throws if one of its inputs is gone. */
export function differsFromRecord(file: string, record: string): boolean {
  const [, key, json] = /^(\S*) ?(.*)$/s.exec(record) as string[];
  const roots: Roots = JSON.parse(json || "{}");
  // A model that was trained from a file of another name is not this file's.
  return roots.file === undefined && computeKey(file, roots) !== key;
}
