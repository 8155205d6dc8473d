/** Publishing and rolling back. The pointer moves last and in one write, so a kill at any point leaves a store that serves. */

import { describeError, listNames, show } from "../../numerics/values.ts";
import { warmUp } from "../../runtime/answer/warm-up.ts";
import { type Bundle, readBundle } from "../../runtime/bundle/bundle.ts";
import { CURRENT, HISTORY, MANIFEST, VERSION } from "../../runtime/bundle/names.ts";
import {
  readHistory,
  readPointer,
  versionFiles,
  versionPath,
  type WritableFiles,
} from "../../runtime/bundle/versions.ts";
import { openModel } from "../../runtime/model.ts";
import { nodeEngine } from "../../runtime/node.ts";

export interface Change {
  readonly version: string;
  readonly previous: string | null;
}

const linesOf = (lines: readonly string[]): Uint8Array =>
  new TextEncoder().encode(lines.map((line) => `${line}\n`).join(""));

/** From the store itself, so that it is what a server will read that is known to work. */
async function verifyStored(folder: WritableFiles, version: string): Promise<void> {
  const files = versionFiles(folder, version);
  const model = await openModel(files, await nodeEngine());
  await warmUp(model).finally(model.release);
  if (model.version !== version) throw new Error(`${files.location} holds version ${model.version}.`);
}

/** The versions up to the one in service. A broken pointer must not stop the publish or rollback that would mend it. */
async function lineageOf(
  folder: WritableFiles,
): Promise<{ previous: string | null; history: string[]; lineage: string[] }> {
  if (await folder.read(MANIFEST))
    throw new Error(`${folder.location} is itself a bundle, so it cannot hold versions.`);
  const previous = (await readPointer(folder).catch(() => undefined)) ?? null;
  const listed = await readHistory(folder);
  const history = previous === null || listed.includes(previous) ? listed : [...listed, previous];
  return { previous, history, lineage: previous === null ? history : history.slice(0, history.indexOf(previous) + 1) };
}

/** Adds a bundle to a model's versions, without putting it into service. */
export async function storeVersion({ manifest, files }: Bundle, folder: WritableFiles): Promise<void> {
  const { [MANIFEST]: last, ...others } = files;
  for (const [file, bytes] of [...Object.entries(others), [MANIFEST, last] as const])
    await folder.write(versionPath(manifest.version, file), bytes);
}

export async function publishBundle(bundle: Bundle, folder: WritableFiles, force = false): Promise<Change> {
  const { version, test } = bundle.manifest;
  if (!test?.passed && !force)
    throw new Error(`Version ${version} failed its test and was not published. ${test?.findings.join(" ") ?? ""}`);
  const { previous, lineage } = await lineageOf(folder);
  await storeVersion(bundle, folder);
  await verifyStored(folder, version);
  // What was rolled back from is dropped, so that a later rollback does not return to it.
  await folder.write(HISTORY, linesOf([...lineage.filter((each) => each !== version), version]));
  await folder.write(CURRENT, linesOf([version]));
  return { version, previous };
}

/** To the version before the one in service, or else to `wanted`. */
export async function rollBack(folder: WritableFiles, wanted?: string): Promise<Change> {
  const { previous, history, lineage } = await lineageOf(folder);
  if (history.length === 0) throw new Error(`${folder.location} has no published version.`);
  if (wanted !== undefined && !VERSION.test(wanted))
    throw new Error(`${show(wanted)} is not a version. The versions: ${listNames(history.toReversed())}.`);
  const version = wanted ?? lineage.findLast((each) => each !== previous);
  if (version === undefined) throw new Error(`${folder.location} has no version before ${previous}.`);
  await verifyStored(folder, version).catch((cause) => {
    throw new Error(
      `Version ${version} cannot serve, so nothing was changed. ${describeError(cause)} The versions: ${listNames(history.toReversed())}.`,
      { cause },
    );
  });
  if (!history.includes(version)) return publishBundle(await readBundle(versionFiles(folder, version)), folder);
  await folder.write(CURRENT, linesOf([version]));
  return { version, previous };
}
