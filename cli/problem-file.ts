/** A model's problem on the local disk, which `infer` and `serve` load on demand. */

import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readCommand } from "../problem/command.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import { MANIFEST } from "../runtime/bundle/names.ts";
import { type LoadedProblem, lackProblem, NoProblem, type ProblemSource } from "../runtime/problem-source.ts";
import { describeError } from "../runtime/text.ts";
import { findProblemFile } from "../training/problem/files.ts";
import { hasChanged, readRecord } from "./changed-problem.ts";
import { formatCommand, protectPath, quoteWord } from "./shell.ts";

/** The problem of a model folder. A bundle is only ever data, so a file that lies in one is not run. */
export const findOwnProblem = (folder: string, { provenance }: Manifest): string | undefined =>
  provenance.table || existsSync(join(folder, MANIFEST)) ? undefined : findProblemFile(folder);

export function findNamedProblem(path: string): string {
  const found = statSync(path, { throwIfNoEntry: false });
  const file = found?.isDirectory() ? findProblemFile(path) : found && path;
  if (!file) throw new Error(`--problem ${path} ${found ? "has no problem.ts" : "does not exist"}.`);
  return file;
}

/** From the text alone. A program is taken to give a likelihood if one of its files speaks of it. */
function guessStep(file: string, { provenance }: Manifest): ProblemSource["step"] {
  const { words = [] } = readRecord(provenance.problem).roots;
  const text = readFileSync(file, "utf8");
  if (words.length === 0 && !/\bcommand\s*\(/.test(text)) return "replay";
  const scripts = words.map((word) => resolve(dirname(file), word)).filter((path) => existsSync(path));
  const hasLikelihood = scripts.some((path) => /log_likelihood\s*=|"logLikelihood"/.test(readFileSync(path, "utf8")));
  return hasLikelihood ? "exact" : undefined;
}

/** Imported late, since this loads TensorFlow.js. */
async function loadFile(file: string, manifest: Manifest): Promise<LoadedProblem> {
  const { problem } = await (await import("../training/problem/load.ts")).locate(file);
  const words = readCommand(problem.simulate);
  if (!words) return { problem };
  const { Program } = await import("../training/simulate/program.ts");
  const { openProgramLikelihood } = await import("../training/simulate/program-likelihood.ts");
  return openProgramLikelihood(problem, manifest.observation, new Program(words, dirname(resolve(file))));
}

/** A problem whose files cannot be hashed is not known to be the same. */
const mayDiffer = (file: string, manifest: Manifest): Promise<boolean> =>
  hasChanged(file, manifest, true).catch(() => true);

/** An old bundle may hold too little to tell a change by. Then not even a false recipe is found to differ. */
async function describeDoubt(file: string, manifest: Manifest): Promise<string | undefined> {
  const { name, provenance } = manifest;
  const falsified = { ...manifest, provenance: { ...provenance, recipe: provenance.recipe && "none" } };
  if (provenance.problem !== undefined || (await mayDiffer(file, falsified))) return undefined;
  return `${file} is used, but ${name} holds too little of its problem to tell whether that has changed since training.`;
}

/** For the command line. A problem that has changed is used only if the user named it, and then with a warning. */
export async function openForCommand(
  folder: string,
  manifest: Manifest,
  file: string | undefined,
  isNamed: boolean,
): Promise<ProblemSource> {
  const { name, provenance } = manifest;
  if (!file) {
    const why = provenance.table
      ? "was trained on a table, so it has no simulator"
      : "is not in a model folder that has one";
    return lackProblem(`"${name}" ${why}. Give one with --problem.`);
  }
  const change = `${file}, or something that it uses, has changed since ${name} was trained`;
  const isChanged = await mayDiffer(file, manifest);
  if (isChanged && !isNamed) {
    const train = formatCommand(["train", protectPath(folder)]);
    return lackProblem(
      `${change}. To use it as it is now, add --problem ${quoteWord(protectPath(file))}. To train again, run: ${train}`,
    );
  }
  if (isChanged)
    console.warn(`Warning: ${change}. It is used as it is now, but the network and its checks are the old problem's.`);
  return {
    step: guessStep(file, manifest),
    async load() {
      const doubt = await describeDoubt(file, manifest);
      if (doubt) console.warn(`Warning: ${doubt}`);
      return loadFile(file, manifest);
    },
  };
}

/** The problem's key when this process first loaded each file. */
const loadedKeys = new Map<string, string>();

/** Node keeps a JavaScript or JSON module for good, so only TypeScript that imports no file is surely read afresh. */
const isReloadable = (file: string): boolean =>
  /\.m?ts$/.test(file) && !/\b(?:from|import|require)\s*\(?\s*["'][./#]/.test(readFileSync(file, "utf8"));

/** For a server, whose clients are told of no path. `report` gets what only its operator should see. */
export async function openForServer(
  folder: string,
  manifest: Manifest,
  report: (error: string) => void,
): Promise<ProblemSource | undefined> {
  const file = findOwnProblem(folder, manifest);
  if (!file) return undefined;
  return {
    step: (await mayDiffer(file, manifest)) ? undefined : guessStep(file, manifest),
    async load() {
      if (await mayDiffer(file, manifest)) throw new NoProblem("it has changed since this version was trained.");
      const { computeKey } = await import("../training/problem/record.ts");
      const key = computeKey(file, readRecord(manifest.provenance.problem).roots);
      if ((loadedKeys.get(file) ?? key) !== key && !isReloadable(file))
        throw new NoProblem("the server has loaded an earlier one, and must be restarted.");
      loadedKeys.set(file, key);
      const doubt = await describeDoubt(file, manifest);
      if (doubt) report(doubt);
      return loadFile(file, manifest).catch((error) => {
        report(describeError(error));
        throw new NoProblem("the server cannot load it. Its log says why.");
      });
    },
  };
}
