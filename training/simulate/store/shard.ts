/** A shard is a stretch of consecutive runs. Its bytes are both what a store holds and what a worker sends. */
import { createHash } from "node:crypto";
import { createRows, joinPairs, type Pairs } from "../../../numerics/rows.ts";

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
}

const HASH_BYTES = 32;
const hashOf = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

/** A line of JSON, the rows of parameters, of observations and of noise as little-endian float32, and a SHA-256 of all that. */
export function encodeShard({ start, theta, x, noise, failures }: Shard): Uint8Array {
  const header = {
    format: noise ? SHARD_FORMAT : 1,
    start,
    count: theta.count,
    parameters: theta.width,
    values: x.width,
    noise: noise?.width,
    failures,
  };
  const body = Buffer.concat([
    Buffer.from(`${JSON.stringify(header)}\n`),
    ...[theta, x, ...(noise ? [noise] : [])].map(
      ({ data }) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
    ),
  ]);
  return Buffer.concat([body, hashOf(body)]);
}

/** Gives nothing for a damaged shard, which can simply be run again. */
export function decodeShard(bytes: Uint8Array): Shard | undefined {
  const body = bytes.subarray(0, Math.max(0, bytes.length - HASH_BYTES));
  if (!hashOf(body).equals(bytes.subarray(body.length))) return undefined;
  const lineEnd = body.indexOf(0x0a);
  const { format, start, count, parameters, values, noise, failures } = JSON.parse(
    new TextDecoder().decode(body.subarray(0, lineEnd)),
  );
  if (format > SHARD_FORMAT)
    throw new Error(
      `These simulations have format ${format}, which is newer than this release reads. Upgrade posterity.`,
    );
  const floats = new Float32Array(new Uint8Array(body.subarray(lineEnd + 1)).buffer);
  const [cut, end] = [count * parameters, count * (parameters + values)];
  return {
    start,
    failures,
    theta: createRows(count, parameters, floats.subarray(0, cut)),
    x: createRows(count, values, floats.subarray(cut, end)),
    ...(noise && { noise: createRows(count, noise, floats.subarray(end)) }),
  };
}

export function joinShards(first: Shard, second: Shard): Shard {
  return { start: first.start, ...joinPairs(first, second), failures: [...first.failures, ...second.failures] };
}

/**
 * Where the shards of `count` runs start. They grow with the run's number, so that a few costly runs still spread over
 * many workers and a million cheap ones make few files, and so that the bounds do not depend on `count`.
 */
export function shardBounds(count: number, width: number): { start: number; count: number }[] {
  const most = Math.max(8, Math.min(8192, 2 ** Math.floor(Math.log2(2 ** 20 / width))));
  const bounds = [];
  for (let start = 0, size = 0; start < count; start += size) {
    size = Math.max(8, Math.min(most, 2 ** Math.floor(Math.log2(start / 64))));
    bounds.push({ start, count: Math.min(size, count - start) });
  }
  return bounds;
}
