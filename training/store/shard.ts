/** A shard is a stretch of consecutive runs. Its bytes are both what a store holds and what a worker sends. */
import { createHash } from "node:crypto";
import { createRows, joinRows, type Pairs } from "../rows.ts";

/** The shard format that this release writes, and the newest that it reads. */
export const SHARD_FORMAT = 1;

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

/** A line of JSON, the parameters' and then the observations' rows as little-endian float32, and a SHA-256 of all that. */
export function encodeShard({ start, theta, x, failures }: Shard): Uint8Array {
  const header = {
    format: SHARD_FORMAT,
    start,
    count: theta.count,
    parameters: theta.width,
    values: x.width,
    failures,
  };
  const body = Buffer.concat([
    Buffer.from(`${JSON.stringify(header)}\n`),
    ...[theta, x].map(({ data }) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength)),
  ]);
  return Buffer.concat([body, hashOf(body)]);
}

/** Gives nothing for a damaged shard, which can simply be run again. */
export function decodeShard(bytes: Uint8Array): Shard | undefined {
  const body = bytes.subarray(0, Math.max(0, bytes.length - HASH_BYTES));
  if (!hashOf(body).equals(bytes.subarray(body.length))) return undefined;
  const end = body.indexOf(0x0a);
  const { format, start, count, parameters, values, failures } = JSON.parse(
    new TextDecoder().decode(body.subarray(0, end)),
  );
  if (format > SHARD_FORMAT)
    throw new Error(
      `These simulations have format ${format}, which is newer than this release reads. Upgrade posterity.`,
    );
  const floats = new Float32Array(new Uint8Array(body.subarray(end + 1)).buffer);
  const cut = count * parameters;
  return {
    start,
    failures,
    theta: createRows(count, parameters, floats.subarray(0, cut)),
    x: createRows(count, values, floats.subarray(cut)),
  };
}

export function joinShards(first: Shard, second: Shard): Shard {
  return {
    start: first.start,
    theta: joinRows([first.theta, second.theta]),
    x: joinRows([first.x, second.x]),
    failures: [...first.failures, ...second.failures],
  };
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
