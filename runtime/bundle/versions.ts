/** A model folder: its versions, and the pointer to the one in service. */

import { BundleError } from "./errors.ts";
import { parseManifest } from "./manifest.ts";
import { CURRENT, HISTORY, MANIFEST, VERSION, VERSIONS } from "./names.ts";
import type { Files } from "./source.ts";

/** A reader sees the whole of the old file or the whole of the new one. */
export interface WritableFiles extends Files {
  write(file: string, bytes: Uint8Array): Promise<void>;
}

export const versionPath = (version: string, file: string): string => `${VERSIONS}/${version}/${file}`;

export function versionFiles(folder: Files, version: string): Files {
  return {
    location: `${folder.location.replace(/\/$/, "")}/${VERSIONS}/${version}`,
    read: (file) => folder.read(versionPath(version, file)),
  };
}

/** The version that a model folder's pointer names, if it has a pointer. */
export async function readPointer(folder: Files): Promise<string | undefined> {
  const pointer = await folder.read(CURRENT);
  if (!pointer) return undefined;
  const version = new TextDecoder().decode(pointer).trim();
  if (!VERSION.test(version)) throw new BundleError(CURRENT, `${CURRENT} in ${folder.location} holds no version.`);
  return version;
}

/** The version that should be in service, of a model folder or of a folder that is itself a bundle. */
export async function currentVersion(folder: Files): Promise<string | undefined> {
  const manifest = await folder.read(MANIFEST);
  return manifest ? (await parseManifest(manifest, folder.location)).version : readPointer(folder);
}

/** The versions that were published, oldest first. */
export async function readHistory(folder: Files): Promise<string[]> {
  const text = new TextDecoder().decode(await folder.read(HISTORY));
  return text.split(/\s+/).filter((version) => VERSION.test(version));
}

/** Where a version's files are: among a model folder's versions, or the folder itself if that is a bundle. */
export async function bundleFiles(folder: Files, version: string): Promise<Files> {
  return (await folder.read(MANIFEST)) ? folder : versionFiles(folder, version);
}
