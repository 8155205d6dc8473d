/**
 * Starting from an earlier bundle's weights. Each is a constant of one of its graphs already, so the manifest need only
 * say which, by a hash of its bytes.
 */

import { createHash } from "node:crypto";
import { InputError } from "../../problem/errors.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { ModelSource } from "../../runtime/bundle/source.ts";
import { readGraph } from "../../runtime/engines/light/reader.ts";
import { sourceFiles } from "../../runtime/node.ts";
import type { Weights } from "../tensors/weights.ts";
import type { PreprocessingState } from "./preprocess/preprocess.ts";

export interface WarmStart {
  readonly manifest: Manifest;
  readonly network: NonNullable<Manifest["provenance"]["network"]>;
  /** Absent from bundles of format 1. */
  readonly preprocessing: PreprocessingState | undefined;
  /** One for each declaration, where the graphs hold it. */
  readonly values: readonly (Float32Array | undefined)[];
}

const hashBytes = (bytes: NodeJS.ArrayBufferView): string =>
  createHash("sha256").update(bytes).digest("hex").slice(0, 10);

export const tensorHashes = (values: readonly Float32Array[]): string => values.map(hashBytes).join(" ");

export async function readWarmStart(source: ModelSource): Promise<WarmStart> {
  const { manifest, files } = await readBundle(sourceFiles(source));
  const { network } = manifest.provenance;
  if (!network)
    throw new InputError(
      "warmStart",
      `Version ${manifest.version} does not list its weights, so it cannot give a warm start.`,
    );
  const graphs = [FILES.encoder, FILES.sampler, FILES.density].flatMap((file) => files[file] ?? []);
  const constants = graphs.flatMap((graph) => [...readGraph(graph).constants.values()]);
  const byHash = new Map(constants.map(({ bytes }) => [hashBytes(bytes), bytes]));
  const values = network.tensors
    .split(" ")
    .map((hash) => byHash.get(hash))
    .map((bytes) => bytes && new Float32Array(new Uint8Array(bytes).buffer));
  const stored = files[FILES.preprocessing];
  return { manifest, network, values, preprocessing: stored && JSON.parse(new TextDecoder().decode(stored)) };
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
