/**
 * Starting from an earlier bundle's weights. Each is a constant of one of its graphs already, so the manifest need only
 * say which, by a hash of its bytes.
 */
import { createHash } from "node:crypto";
import { readBundle } from "../../runtime/bundle.ts";
import { readGraph } from "../../runtime/engines/light/reader.ts";
import { InputError } from "../../runtime/errors.ts";
import type { Manifest } from "../../runtime/manifest.ts";
import { FILES } from "../../runtime/names.ts";
import { sourceFiles } from "../../runtime/node.ts";
import type { ModelSource } from "../../runtime/source.ts";
import type { Weights } from "../network/weights.ts";

export interface WarmStart {
  readonly manifest: Manifest;
  readonly network: NonNullable<Manifest["provenance"]["network"]>;
  /** One for each declaration, where the graphs hold it. */
  readonly values: readonly (Float32Array | undefined)[];
}

const hashOf = (bytes: ArrayBufferView): string =>
  createHash("sha256")
    .update(bytes as Uint8Array)
    .digest("hex")
    .slice(0, 10);

export const tensorHashes = (values: readonly Float32Array[]): string => values.map(hashOf).join(" ");

export async function readWarmStart(source: ModelSource): Promise<WarmStart> {
  const { manifest, files } = await readBundle(sourceFiles(source));
  const { network } = manifest.provenance;
  if (!network)
    throw new InputError(
      "warmStart",
      `Version ${manifest.version} does not list its weights, so it cannot give a warm start.`,
    );
  const graphs = [FILES.encoder, FILES.sampler, FILES.density].flatMap((file) =>
    files[file] ? [readGraph(files[file])] : [],
  );
  const constants = new Map(
    graphs.flatMap((graph) => [...graph.constants.values()].map(({ bytes }) => [hashOf(bytes), bytes])),
  );
  const values = network.tensors
    .split(" ")
    .map((hash) => constants.get(hash))
    .map((bytes) => bytes && new Float32Array(new Uint8Array(bytes).buffer));
  return { manifest, network, values };
}

/** A weight that no served graph uses keeps its usual first value. */
export function startFrom({ manifest, values }: WarmStart, { declarations }: Weights): void {
  const fits =
    values.length === declarations.length &&
    values.every((each, i) => !each || each.length === declarations[i].initial.length);
  if (!fits)
    throw new InputError(
      "warmStart",
      `The network of version ${manifest.version} does not fit this problem. Train without a warm start.`,
    );
  for (const [i, each] of values.entries()) if (each) declarations[i].initial.set(each);
}
