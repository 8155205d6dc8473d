/** Publishing and rolling back. The pointer moves last, in one write, so an interrupted change leaves a working store. */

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

const encodeLines = (lines: readonly string[]): Uint8Array =>
  new TextEncoder().encode(lines.map((line) => `${line}\n`).join(""));

/** Loads and runs a version from the store itself, so that the bytes tested are those that a server will read. */
async function verifyStored(folder: WritableFiles, version: string): Promise<void> {
  const files = versionFiles(folder, version);
  const model = await openModel(files, await nodeEngine());
  await warmUp(model).finally(model.release);
  if (model.version !== version) throw new Error(`${files.location} holds version ${model.version}.`);
}

interface History extends Pick<Change, "previous"> {
  readonly history: string[];
  /** The versions up to the one in service. */
  readonly lineage: string[];
}

/** A broken pointer counts as none, since it must not stop the publish or rollback that would mend it. */
async function readLineage(folder: WritableFiles): Promise<History> {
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
  const { previous, lineage } = await readLineage(folder);
  await storeVersion(bundle, folder);
  await verifyStored(folder, version);
  // Versions that were rolled back are dropped, so that a later rollback does not return to them.
  await folder.write(HISTORY, encodeLines([...lineage.filter((each) => each !== version), version]));
  await folder.write(CURRENT, encodeLines([version]));
  return { version, previous };
}

/** To the version before the one in service, or else to `wanted`. */
export async function rollBack(folder: WritableFiles, wanted?: string): Promise<Change> {
  const { previous, history, lineage } = await readLineage(folder);
  if (history.length === 0) throw new Error(`${folder.location} has no published version.`);
  const listing = `The versions: ${listNames(history.toReversed())}.`;
  if (wanted !== undefined && !VERSION.test(wanted)) throw new Error(`${show(wanted)} is not a version. ${listing}`);
  const version = wanted ?? lineage.findLast((each) => each !== previous);
  if (version === undefined) throw new Error(`${folder.location} has no version before ${previous}.`);
  await verifyStored(folder, version).catch((cause) => {
    const message = `Version ${version} cannot serve, so nothing was changed. ${describeError(cause)} ${listing}`;
    throw new Error(message, { cause });
  });
  if (!history.includes(version)) return publishBundle(await readBundle(versionFiles(folder, version)), folder);
  await folder.write(CURRENT, encodeLines([version]));
  return { version, previous };
}
