/** A shard is a stretch of consecutive runs. Its bytes are both what a store holds and what a worker sends. */

import { createHash } from "node:crypto";
import { createRows, joinPairs, type Pairs, slicePairs } from "../../../numerics/rows.ts";
import type { Extents } from "../../problem/extents.ts";

/** The newest shard format that this release reads. It adds the recorded noise, so a shard with none stays in format 1. */
const SHARD_FORMAT = 2;

export interface Failure {
  readonly run: number;
  readonly kind: "error" | "invalid" | "crash" | "timeout";
  readonly message: string;
  /** For a time-out, the seconds that were allowed. */
  readonly seconds?: number;
}

/** A failed run keeps its row: its parameters, and zeros. */
export interface Shard extends Pairs {
  readonly start: number;
  readonly failures: readonly Failure[];
  /** Those of a pilot's runs that gave an observation, in float64. They are sent, and never stored. */
  readonly extents?: readonly Extents[] | undefined;
}

const HASH_BYTES = 32;
const sha256 = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

/** A line of JSON, the rows of parameters, of observations and of noise as little-endian float32, and a SHA-256 of all that. */
export function encodeShard({ start, theta, x, noise, failures, extents }: Shard): Uint8Array {
  const sizes = { count: theta.count, parameters: theta.width, values: x.width, noise: noise?.width };
  const header = JSON.stringify({ format: noise ? SHARD_FORMAT : 1, start, ...sizes, failures, extents });
  const tables = noise ? [theta, x, noise] : [theta, x];
  const blocks = tables.map(({ data }) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  const body = Buffer.concat([Buffer.from(`${header}\n`), ...blocks]);
  return Buffer.concat([body, sha256(body)]);
}

/** Gives nothing for a damaged shard, which can simply be run again. */
export function decodeShard(bytes: Uint8Array): Shard | undefined {
  const body = bytes.subarray(0, Math.max(0, bytes.length - HASH_BYTES));
  if (!sha256(body).equals(bytes.subarray(body.length))) return undefined;
  const lineEnd = body.indexOf(0x0a);
  const header = new TextDecoder().decode(body.subarray(0, lineEnd));
  const { format, start, count, parameters, values, noise, failures, extents } = JSON.parse(header);
  if (format > SHARD_FORMAT)
    throw new Error(
      `These simulations have format ${format}, which is newer than this release reads. Upgrade posterity.`,
    );
  const floats = new Float32Array(new Uint8Array(body.subarray(lineEnd + 1)).buffer);
  const [cut, end] = [count * parameters, count * (parameters + values)];
  return {
    start,
    failures,
    ...(extents && { extents }),
    theta: createRows(count, parameters, floats.subarray(0, cut)),
    x: createRows(count, values, floats.subarray(cut, end)),
    ...(noise && { noise: createRows(count, noise, floats.subarray(end)) }),
  };
}

export function joinShards(first: Shard, second: Shard): Shard {
  return { start: first.start, ...joinPairs(first, second), failures: [...first.failures, ...second.failures] };
}

/** The runs numbered from `start` up to `end`. */
export function sliceShard(shard: Shard, start: number, end = Infinity): Shard {
  const failures = shard.failures.filter(({ run }) => run >= start && run < end);
  return { start, ...slicePairs(shard, start - shard.start, end - shard.start), failures };
}

export type Bounds = readonly { readonly start: number; readonly count: number }[];

/** A shard's runs: a power of two within these limits, which about doubles every `perDoubling` shards. */
const SIZE = { least: 8, most: 8192, mostValues: 2 ** 20, perDoubling: 64 };

/**
 * Where the shards of `count` runs start. Their size depends on the run's number and not on `count`, so a larger count
 * reuses them. It grows, so that a few costly runs spread over many workers and a million cheap ones make few files.
 */
export function shardBounds(count: number, width: number): Bounds {
  const roundDown = (runs: number): number => 2 ** Math.floor(Math.log2(runs));
  const most = Math.min(SIZE.most, roundDown(SIZE.mostValues / width));
  const bounds = [];
  for (let start = 0, size = 0; start < count; start += size) {
    size = Math.max(SIZE.least, Math.min(most, roundDown(start / SIZE.perDoubling)));
    bounds.push({ start, count: Math.min(size, count - start) });
  }
  return bounds;
}
