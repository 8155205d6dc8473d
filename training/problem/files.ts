import { existsSync } from "node:fs";
import { join } from "node:path";

export const PROBLEM_FILES = ["problem.ts", "problem.mts", "problem.js", "problem.mjs"];

export function findProblemFile(folder: string): string | undefined {
  return PROBLEM_FILES.map((name) => join(folder, name)).find((path) => existsSync(path));
}
