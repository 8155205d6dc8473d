import { describeError } from "../numerics/values.ts";
import { type Manifest, parseManifest } from "../runtime/bundle/manifest.ts";
import { MANIFEST } from "../runtime/bundle/names.ts";
import { readPointer, versionFiles } from "../runtime/bundle/versions.ts";
import { folderFiles } from "../runtime/node.ts";
import { quoteForShell } from "../runtime/text.ts";
import { findProblemFile } from "../training/problem/files.ts";

async function readManifest(folder: string): Promise<Manifest | undefined> {
  const version = await readPointer(folderFiles(folder));
  const files = version === undefined ? folderFiles(folder) : versionFiles(folderFiles(folder), version);
  const bytes = await files.read(MANIFEST);
  return bytes && parseManifest(bytes, files.location);
}

/** Imported late, so that a bundle with no problem beside it loads none of this. */
async function hasChanged(file: string, manifest: Manifest): Promise<boolean> {
  const { problem } = manifest.provenance;
  return problem === undefined
    ? (await import("../training/recipe.ts")).differsFromRecipe(file, manifest)
    : (await import("../training/problem/record.ts")).differsFromRecord(file, problem);
}

/** Warns if a model folder's problem is not the one that its model was trained on. It never throws. */
export async function warnOfChangedProblem(folder: string, given?: Manifest): Promise<void> {
  const file = findProblemFile(folder);
  // Whoever opens the model reports a damaged one.
  const manifest = file && (given ?? (await readManifest(folder).catch(() => undefined)));
  if (!file || !manifest) return;
  try {
    if (!(await hasChanged(file, manifest))) return;
    const path = /^[\w./-]+$/.test(folder) ? folder : quoteForShell(folder);
    console.warn(
      `Warning: ${file}, or something that it uses, has changed since ${manifest.name} was trained. ` +
        `The model still answers for the problem as it was. To bring it up to date, run: posterity train ${path}`,
    );
  } catch (error) {
    console.warn(`Warning: ${file} may have changed since ${manifest.name} was trained. ${describeError(error)}`);
  }
}
