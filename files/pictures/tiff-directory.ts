/** A TIFF's directories, each of which describes one page. The `tiff` package would follow a circle of them for ever. */

import { range } from "../../numerics/rows.ts";
import { damaged } from "./picture.ts";

const TAGS = {
  subfileType: 254,
  width: 256,
  height: 257,
  bits: 258,
  compression: 259,
  photometric: 262,
  fillOrder: 266,
  description: 270,
  stripOffsets: 273,
  orientation: 274,
  samples: 277,
  rowsPerStrip: 278,
  stripBytes: 279,
  predictor: 317,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileBytes: 325,
  sampleFormat: 339,
};
type Tag = keyof typeof TAGS;

const ENTRY_BYTES = 12;
const [SHORT, LONG] = [3, 4];
/** The bytes in a value of each type that the tags above may have. */
const SIZES: Record<number, number> = { 1: 1, 2: 1, [SHORT]: 2, [LONG]: 4 };

export class Directory {
  readonly isLittleEndian: boolean;
  readonly next: number;
  private readonly view: DataView;
  private readonly start: number;
  /** Where each entry lies, with its tag. */
  private readonly entries: (readonly [at: number, tag: number])[];

  constructor(view: DataView, start: number) {
    this.view = view;
    this.start = start;
    this.isLittleEndian = view.getUint8(0) === "I".charCodeAt(0);
    const places = range(this.readAt(start, 2)).map((i) => start + 2 + i * ENTRY_BYTES);
    this.entries = places.map((at) => [at, this.readAt(at, 2)]);
    this.next = this.readAt(start + 2 + places.length * ENTRY_BYTES, 4);
  }

  private readAt(at: number, size: number): number {
    const { view, isLittleEndian } = this;
    if (at + size > view.byteLength) throw damaged("TIFF", "it points past its own end");
    if (size === 1) return view.getUint8(at);
    return size === 2 ? view.getUint16(at, isLittleEndian) : view.getUint32(at, isLittleEndian);
  }

  /** A tag's first `most` values. */
  list(tag: Tag, most: number): number[] {
    const [at] = this.entries.findLast(([, own]) => own === TAGS[tag]) ?? [];
    if (at === undefined) return [];
    const [size, count] = [SIZES[this.readAt(at + 2, 2)], this.readAt(at + 4, 4)];
    if (!size) throw damaged("TIFF", `its tag ${TAGS[tag]} has the wrong type`);
    const from = size * count > 4 ? this.readAt(at + 8, 4) : at + 8;
    return range(Math.min(count, most)).map((i) => this.readAt(from + i * size, size));
  }

  get(tag: Tag, fallback = 0): number {
    return this.list(tag, 1)[0] ?? fallback;
  }

  /** Edits the file so that this is its first page, with these values and the `kept` tags, and no others. */
  rewrite(values: Partial<Record<Tag, number>>, kept: readonly Tag[]): void {
    const { view, isLittleEndian } = this;
    view.setUint32(4, this.start, isLittleEndian);
    for (const [at, own] of this.entries) {
      if (kept.some((tag) => TAGS[tag] === own)) continue;
      const [, value] = Object.entries(values).find(([tag]) => TAGS[tag as Tag] === own) ?? [];
      // Readers skip an entry of an unknown type.
      view.setUint16(at + 2, value === undefined ? 0 : LONG, isLittleEndian);
      view.setUint32(at + 4, 1, isLittleEndian);
      view.setUint32(at + 8, value ?? 0, isLittleEndian);
    }
  }
}

export function listDirectories(file: Uint8Array): Directory[] {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  if (file.subarray(2, 4).includes("+".charCodeAt(0)))
    throw new Error("The file is a BigTIFF. Save it as a plain TIFF, or as .npy.");
  const directories = new Map<number, Directory>();
  let at = file.length >= 8 ? view.getUint32(4, file[0] === "I".charCodeAt(0)) : 0;
  if (at === 0) throw damaged("TIFF", "it has no pages");
  while (at !== 0) {
    if (directories.has(at)) throw damaged("TIFF", "its pages run in a circle");
    const directory = new Directory(view, at);
    directories.set(at, directory);
    at = directory.next;
  }
  return [...directories.values()];
}
