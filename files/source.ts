/** Opens a file of any format, which it recognises by the first bytes. */

import { type ArrayRules, readNpy, readNpz } from "./arrays.ts";
import { openSheet, type Recognise, type Sheet } from "./delimited.ts";
import { type Parsed, readJson, startsJson } from "./json.ts";
import { isComment, peek, type ReadOptions } from "./lines.ts";
import type { PictureFormat } from "./pictures/read.ts";
import { type Bytes, readLines } from "./text.ts";

export type Source =
  | { readonly sheet: Sheet }
  | { readonly values: AsyncGenerator<Parsed> }
  | { readonly picture: PictureFormat; readonly bytes: Bytes };

/** Looks at the first item of a stream without using it up. */
export async function first<T>(items: AsyncIterable<T>): Promise<{ head: T | undefined; all: AsyncGenerator<T> }> {
  const iterator = items[Symbol.asyncIterator]();
  const next = await iterator.next();
  async function* all(): AsyncGenerator<T> {
    if (next.done) return;
    yield next.value;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: next.done ? undefined : next.value, all: all() };
}

const PICTURES: Record<string, PictureFormat> = {
  "\x89PNG": "PNG",
  "II*\0": "TIFF",
  "MM\0*": "TIFF",
  "II+\0": "TIFF",
  "MM\0+": "TIFF",
};

export async function openSource(
  input: Bytes,
  recognise: Recognise,
  rules: ArrayRules,
  options: ReadOptions,
): Promise<Source> {
  const { head: start = [], all: bytes } = await first(input);
  const signature = String.fromCharCode(...start.slice(0, 4));
  if (signature === "\x93NUM") return { values: readNpy(bytes, rules) };
  if (signature === "PK\x03\x04") return { values: readNpz(bytes, rules) };
  if (Object.hasOwn(PICTURES, signature)) return { picture: PICTURES[signature], bytes };
  const { head, all } = await peek(readLines(bytes, options), (lines) => lines.some((line) => !isComment(line)));
  return startsJson(head) ? { values: readJson(all) } : { sheet: await openSheet(all, recognise, options) };
}
