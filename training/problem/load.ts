import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { createJiti } from "jiti";
import { describeError } from "../../numerics/values.ts";
import type { Problem } from "../../problem/problem.ts";
import { findProblemFile } from "./files.ts";

const ENTRIES = ["posterity", "posterity/problem", "posterity/training"];

/** A problem, and the file that it came from. Threads, queues and stores all need the file. */
export interface Located {
  readonly problem: Problem;
  readonly file?: string | undefined;
}

/** Loads a TypeScript or JavaScript problem file, which needs no project or build step around it. */
async function loadProblem(path: string): Promise<Problem> {
  // Imported by their public names, as the problem would import them, since no source file may depend on an entry.
  const entries = await Promise.all(ENTRIES.map(async (name) => [name, await import(name)]));
  const tensorFlow = createRequire(import.meta.url)("@tensorflow/tfjs");
  // The problem gets this very copy of each package, wherever it lies. Tensors of another copy cannot be traced.
  const virtualModules = { ...Object.fromEntries(entries), "@tensorflow/tfjs": tensorFlow };
  const jiti = createJiti(import.meta.url, { fsCache: false, moduleCache: false, virtualModules });
  const problem = await jiti.import<Partial<Problem>>(resolve(path), { default: true }).catch((cause) => {
    throw new Error(`${path} cannot be loaded: ${describeError(cause)}`, { cause });
  });
  if (typeof problem?.simulate !== "function" || !problem.parameters) {
    throw new Error(`${path} must end with "export default defineProblem({ … })".`);
  }
  return problem as Problem;
}

/** Takes a problem, or the path of its file or of its model folder. */
export async function locate(source: Problem | string): Promise<Located> {
  if (typeof source !== "string") return { problem: source };
  if (!existsSync(source)) throw new Error(`${source} does not exist.`);
  const file = statSync(source).isDirectory() ? findProblemFile(source) : source;
  if (!file) throw new Error(`${source} has no problem.ts.`);
  return { problem: await loadProblem(file), file: resolve(file) };
}
