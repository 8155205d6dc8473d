/**
 * Starting from an earlier bundle's weights. Each is a constant of one of its graphs already, so the manifest need only
 * say which, by a hash of its bytes.
 */

import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { getColumn, type Pairs, sliceRows } from "../../numerics/rows.ts";
import { computeMoments } from "../../numerics/statistics.ts";
import { InputError } from "../../problem/errors.ts";
import type { Schema } from "../../problem/schema.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { ModelSource } from "../../runtime/bundle/source.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { readGraph } from "../../runtime/engines/light/reader.ts";
import { sourceFiles } from "../../runtime/node.ts";
import { describeSchema } from "../problem/describe.ts";
import { mapRows } from "../tensors/map-rows.ts";
import type { Weights } from "../tensors/weights.ts";
import { type Preprocessing, type PreprocessingState, restorePreprocessing } from "./preprocess/preprocess.ts";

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

/** Stored scales are tried on `sample` runs, and refused if they clip too much of a statistic or shrink its sd. */
const REUSE = { sample: 2000, mostClipped: 0.01, leastSd: 0.25 };

/** The warm start's own preprocessing, if the priors and fields are as they were and its scales suit these simulations. */
export async function reusePreprocessing(
  engine: Engine,
  schema: Schema,
  { x }: Pairs,
  warmStart: WarmStart,
): Promise<Preprocessing | undefined> {
  const { manifest, preprocessing: state } = warmStart;
  const [now, before] = [describeSchema(schema), manifest].map(({ parameters, observation }) =>
    JSON.parse(JSON.stringify([parameters, observation])),
  );
  if (!state || !isDeepStrictEqual(now, before)) return undefined;
  const restored = restorePreprocessing(engine, schema, state);
  const { scale, computeStatistics } = restored.observation;
  const statistics = await computeStatistics(sliceRows(x, 0, REUSE.sample));
  const scaled = await mapRows(engine, [statistics], (all) => scale(all).scaled);
  const clipped = await mapRows(engine, [statistics], (all) => scale(all).clipped);
  const suits = state.observation.statistics.every(({ low, high }, j) => {
    const column = getColumn(scaled, j);
    const { length } = getColumn(clipped, j).filter((value, i) => value !== column[i]);
    return length <= REUSE.mostClipped * column.length && (low === high || computeMoments(column).sd > REUSE.leastSd);
  });
  return suits ? restored : undefined;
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
