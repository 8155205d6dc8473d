/** NumPy files as the values that a JSON file would hold. */
import { unzipSync } from "fflate";
import { describeError } from "../numerics/values.ts";
import type { Parsed } from "./json.ts";
import { type NpyArray, openNpy } from "./npy.ts";
import type { Bytes } from "./text.ts";

/** What only the caller can know about arrays, which carry few names. */
export interface ArrayRules {
  /** Whether an array of this name and shape belongs to one observation, with no axis that counts them. */
  isSingle(name: string, shape: readonly number[], shapes: ReadonlyMap<string, readonly number[]>): boolean;
  /** The values in an array that has no names at all. */
  unnamed(array: NpyArray): AsyncGenerator<unknown>;
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function* toStream(content: Uint8Array): Bytes {
  yield content;
}

async function* readItems(array: NpyArray, rules: ArrayRules): AsyncGenerator<Parsed> {
  for await (const value of array.names ? array.items : rules.unnamed(array)) yield { value, isUnnamed: !array.names };
}

export async function* readNpy(bytes: Bytes, rules: ArrayRules): AsyncGenerator<Parsed> {
  yield* readItems(await openNpy(bytes), rules);
}

/** An archive is unzipped in memory. */
const LARGEST_ARCHIVE = 2 ** 31;

function unzip(archive: Uint8Array): Record<string, Uint8Array> {
  let total = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean => {
    if (!name.endsWith(".npy"))
      throw new Error("it is a spreadsheet or holds other files than arrays. Save the data as CSV");
    total += originalSize;
    if (total > LARGEST_ARCHIVE) throw new Error("it holds over 2 GB. Use .npy or CSV, which are streamed");
    return true;
  };
  try {
    return unzipSync(archive, { filter });
  } catch (cause) {
    throw new Error(`The zip archive cannot be read as .npz: ${describeError(cause)}.`, { cause });
  }
}

/** Arrays with an extra first axis are read side by side along it, and the others are shared by every row. */
export async function* readNpz(bytes: Bytes, rules: ArrayRules): AsyncGenerator<Parsed> {
  const arrays: [string, NpyArray][] = [];
  for (const [file, content] of Object.entries(unzip(Buffer.concat(await collect(bytes)))))
    arrays.push([file.slice(0, -".npy".length), await openNpy(toStream(content))]);
  if (arrays.length === 1 && arrays[0][0] === "arr_0") {
    yield* readItems(arrays[0][1], rules);
    return;
  }
  const shapes = new Map(arrays.map(([name, { shape }]) => [name, shape]));
  const shared = new Map<string, unknown>();
  for (const [name, { shape, items }] of arrays) {
    if (shape.length === 0) shared.set(name, (await collect(items))[0]);
    else if (rules.isSingle(name, shape, shapes)) shared.set(name, await collect(items));
  }
  const stacked = arrays.filter(([name]) => !shared.has(name));
  const count = stacked[0]?.[1].shape[0] ?? 1;
  const odd = stacked.find(([, { shape }]) => shape[0] !== count);
  if (odd) throw new Error(`The array "${odd[0]}" has ${odd[1].shape[0]} rows, but "${stacked[0][0]}" has ${count}.`);
  for (let i = 0; i < count; i++) {
    const row = new Map(shared);
    for (const [name, { items }] of stacked) row.set(name, (await items.next()).value);
    yield { value: Object.fromEntries(row) };
  }
}
