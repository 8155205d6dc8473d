import { describeError } from "../numerics/values.ts";
import { type Manifest, parseManifest } from "../runtime/bundle/manifest.ts";
import { MANIFEST } from "../runtime/bundle/names.ts";
import { readPointer, versionFiles } from "../runtime/bundle/versions.ts";
import { folderFiles } from "../runtime/node.ts";
import { findProblemFile } from "../training/problem/files.ts";
import { formatCommand, protectPath } from "./shell.ts";

async function readManifest(folder: string): Promise<Manifest | undefined> {
  const version = await readPointer(folderFiles(folder));
  const files = version === undefined ? folderFiles(folder) : versionFiles(folderFiles(folder), version);
  const bytes = await files.read(MANIFEST);
  return bytes && parseManifest(bytes, files.location);
}

/** A bundle's record of its problem: the key, and whatever else than the file the key starts from. */
export function readRecord(record = ""): { key: string; roots: { words?: string[]; inputs?: string[] } } {
  const [, key, json] = /^(\S*) ?(.*)$/s.exec(record) as string[];
  return { key, roots: JSON.parse(json || "{}") };
}

/**
 * With `isStrict`, a model that was trained from a file of another name counts as changed, and not as another problem's.
 * The imports are late, so that a bundle with no problem beside it loads none of them.
 */
export async function hasChanged(file: string, manifest: Manifest, isStrict = false): Promise<boolean> {
  const { problem } = manifest.provenance;
  if (problem === undefined) return (await import("../training/recipe.ts")).differsFromRecipe(file, manifest);
  const { computeKey, differsFromRecord } = await import("../training/problem/record.ts");
  const { key, roots } = readRecord(problem);
  return isStrict ? computeKey(file, roots) !== key : differsFromRecord(file, problem);
}

/** Warns if a model folder's problem is not the one that its model was trained on. It never throws. */
export async function warnOfChangedProblem(folder: string, given?: Manifest): Promise<void> {
  const file = findProblemFile(folder);
  // Whoever opens the model reports a damaged one.
  const manifest = file && (given ?? (await readManifest(folder).catch(() => undefined)));
  if (!file || !manifest) return;
  try {
    if (!(await hasChanged(file, manifest))) return;
    console.warn(
      `Warning: ${file}, or something that it uses, has changed since ${manifest.name} was trained. ` +
        `The model still answers for the problem as it was. To bring it up to date, run: ${formatCommand(["train", protectPath(folder)])}`,
    );
  } catch (error) {
    console.warn(`Warning: ${file} may have changed since ${manifest.name} was trained. ${describeError(error)}`);
  }
}
