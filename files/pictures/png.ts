/** A grey PNG of 8 or 16 bits. Its gamma and its colour profile are for display, so they are not applied. */

import { decode } from "fast-png";
import { range } from "../../numerics/rows.ts";
import { joinBytes } from "../bytes.ts";
import { damaged, decodeOrRefuse, IN_COLOUR, measureInflated, type Page, type PictureOptions } from "./picture.ts";

const SIGNATURE_BYTES = 8;
/** A chunk's length and type come before its data, and its checksum after. */
const [BEFORE, AFTER] = [8, 4];

function listChunks(file: Uint8Array, view: DataView): { type: string; whole: Uint8Array }[] {
  const chunks = [];
  for (let at = SIGNATURE_BYTES, type = ""; type !== "IEND"; ) {
    const end = at + BEFORE + (at + BEFORE <= file.length ? view.getUint32(at) : 0) + AFTER;
    if (end > file.length) throw damaged("PNG", "it ends before its last chunk");
    type = String.fromCharCode(...file.subarray(at + 4, at + BEFORE));
    chunks.push({ type, whole: file.subarray(at, end) });
    at = end;
  }
  return chunks;
}

export function* readPng(file: Uint8Array, { checkSize }: PictureOptions): Generator<Page> {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const chunks = listChunks(file, view);
  if (chunks[0].type !== "IHDR") throw damaged("PNG", "it has no header");
  const [width, height] = [view.getUint32(16), view.getUint32(20)];
  const [depth, colourType, , , isInterlaced] = file.subarray(24);
  if (colourType !== 0) throw new Error(IN_COLOUR);
  if (depth !== 8 && depth !== 16) throw new Error(`The PNG has ${depth}-bit pixels. Save it with 8 or 16 bits.`);
  if (chunks.some(({ type }) => type === "acTL"))
    throw new Error("The PNG is animated. Save its frames as a TIFF or .npy.");
  checkSize(height, width);

  const deflated = chunks.flatMap(({ type, whole }) => (type === "IDAT" ? [whole.subarray(BEFORE, -AFTER)] : []));
  // Each row starts with a byte that names its filter. Interlacing makes about twice as many rows.
  const least = height * (1 + (width * depth) / 8);
  if (measureInflated("PNG", joinBytes(deflated), isInterlaced ? 2 * least + 8 : least) < least)
    throw damaged("PNG", "it has too few pixels");
  const needed = chunks
    .filter(({ type }, i) => i === 0 || type === "IDAT" || type === "IEND")
    .map(({ whole }) => whole);
  const plain = joinBytes([file.subarray(0, SIGNATURE_BYTES), ...needed]);
  const { data } = decodeOrRefuse("PNG", () => decode(plain, { checkCrc: true }));
  yield { rows: range(height).map((i) => Array.from(data.subarray(i * width, (i + 1) * width))) };
}
