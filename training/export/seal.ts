import type { Bundle } from "../../runtime/bundle.ts";
import { FORMAT, type Manifest, sha256, versionOf } from "../../runtime/manifest.ts";
import { MANIFEST } from "../../runtime/names.ts";
import type { Design } from "../problem/design.ts";

type Content = Omit<Manifest, "format" | "version" | "files">;

const finiteOrNull = (bound: number): number | null => (Number.isFinite(bound) ? bound : null);

export function describeDesign(
  design: Design,
): Pick<Manifest, "name" | "description" | "parameters" | "derived" | "observation"> {
  return {
    name: design.name,
    description: design.description,
    parameters: design.parameters.map(({ name, length, unit, support, prior }) => ({
      name,
      length,
      unit,
      low: finiteOrNull(support.low),
      high: finiteOrNull(support.high),
      integer: support.integer,
      labels: support.labels && [...support.labels],
      prior,
    })),
    derived: design.derived.map(({ name, unit }) => ({ name, unit })),
    observation: design.observation.map(({ records, ...field }) => ({
      ...field,
      records: records && { ...records, fields: [...records.fields] },
    })),
  };
}

/** Adds the manifest, with a hash of each file and the version that follows from all of it. */
export async function seal(content: Content, files: Readonly<Record<string, Uint8Array>>): Promise<Bundle> {
  const hashes = await Promise.all(Object.entries(files).map(async ([name, bytes]) => [name, await sha256(bytes)]));
  const draft = { format: FORMAT, version: "", ...content, files: Object.fromEntries(hashes) };
  const text = `${JSON.stringify({ ...draft, version: await versionOf(draft) }, null, 2)}\n`;
  return { manifest: JSON.parse(text), files: { ...files, [MANIFEST]: new TextEncoder().encode(text) } };
}
