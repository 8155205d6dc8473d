import type { Graphs } from "../../runtime/answer/posterior.ts";
import type { Bundle } from "../../runtime/bundle/bundle.ts";
import { FORMAT, hashManifest, type Manifest, sha256 } from "../../runtime/bundle/manifest.ts";
import { MANIFEST } from "../../runtime/bundle/names.ts";

/** A bundle without its manifest: the files, and all that the manifest will say besides their hashes. */
export interface Draft {
  readonly content: Omit<Manifest, "format" | "version" | "files">;
  readonly files: Graphs;
}

/** Adds the manifest, with a hash of each file and the version that follows from all of it. */
export async function seal({ content, files }: Draft): Promise<Bundle> {
  const hashes = await Promise.all(Object.entries(files).map(async ([name, bytes]) => [name, await sha256(bytes)]));
  const draft = { format: FORMAT, version: "", ...content, files: Object.fromEntries(hashes) };
  const text = `${JSON.stringify({ ...draft, version: await hashManifest(draft) }, null, 2)}\n`;
  return { manifest: JSON.parse(text), files: { ...files, [MANIFEST]: new TextEncoder().encode(text) } };
}
