/**
 * The grey pages of a TIFF. The `tiff` package reads signed pixels as unsigned, inverts some, and lacks 32-bit integers.
 * So each page is handed to it as a wider one of single bytes, to decompress and assemble, and is interpreted here.
 */

import { decode } from "tiff";
import { range } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import { damaged, decodeOrRefuse, IN_COLOUR, measureInflated, type Page, type PictureOptions } from "./picture.ts";
import { type Directory, listDirectories } from "./tiff-directory.ts";

/** By sample format, which is 1 for unsigned, 2 for signed and 3 for floating point, and then by bits. */
const READERS = {
  "1/8": "getUint8",
  "1/16": "getUint16",
  "1/32": "getUint32",
  "2/8": "getInt8",
  "2/16": "getInt16",
  "2/32": "getInt32",
  "3/32": "getFloat32",
  "3/64": "getFloat64",
} as const;
const COMPRESSION = { none: 1, lzw: 5, deflate: [8, 32946] };
const PHOTOMETRIC = { whiteIsZero: 0, blackIsZero: 1 };
const PREDICTOR = { none: 1, horizontal: 2, floatingPoint: 3 };
/** No writer makes a larger tile. */
const LONGEST_TILE_SIDE = 2048;
/** ImageJ describes a stack in the first few lines. */
const DESCRIPTION_BYTES = 500;
const RESAVE = "Save it again without compression, or as .npy.";

/** Undoes the predictor in one row of a strip or a tile, in place. */
function undoPredictor(row: Uint8Array, predictor: number, size: number, isLittleEndian: boolean): void {
  const count = row.length / size;
  /** Where a pixel's byte lies, from its least significant one. */
  const locate = (pixel: number, byte: number): number => pixel * size + (isLittleEndian ? byte : size - 1 - byte);
  if (predictor === PREDICTOR.horizontal) {
    for (let pixel = 1; pixel < count; pixel++) {
      for (let byte = 0, sum = 0; byte < size; byte++) {
        sum = (sum >> 8) + row[locate(pixel, byte)] + row[locate(pixel - 1, byte)];
        row[locate(pixel, byte)] = sum;
      }
    }
  } else if (predictor === PREDICTOR.floatingPoint) {
    // The differences are between bytes, with every pixel's most significant byte first.
    const planes = row.slice();
    for (let i = 1; i < planes.length; i++) planes[i] += planes[i - 1];
    for (const [i, value] of planes.entries()) row[locate(i % count, size - 1 - Math.floor(i / count))] = value;
  }
}

/** The size of a page's strips or tiles. It checks that all are there, since the package leaves zeros for the rest. */
function measureBlocks(file: Uint8Array, page: Directory, size: number): { blockWidth: number; across: number } {
  const [height, width, compression] = [page.get("height"), page.get("width"), page.get("compression", 1)];
  const isDeflated = COMPRESSION.deflate.includes(compression);
  if (!isDeflated && compression !== COMPRESSION.none && compression !== COMPRESSION.lzw)
    throw new Error(`The TIFF has compression ${compression}, but only LZW and Deflate are read. ${RESAVE}`);
  const isTiled = page.get("tileWidth") > 0;
  const blockWidth = isTiled ? page.get("tileWidth") : width;
  const blockHeight = isTiled ? page.get("tileHeight") : Math.min(height, page.get("rowsPerStrip") || height);
  if (blockHeight === 0 || Math.max(blockWidth, blockHeight) > LONGEST_TILE_SIDE)
    throw damaged("TIFF", `its tiles are ${blockHeight} by ${blockWidth}`);
  const across = Math.ceil(width / blockWidth);
  const count = across * Math.ceil(height / blockHeight);
  const offsets = page.list(isTiled ? "tileOffsets" : "stripOffsets", count + 1);
  const lengths = page.list(isTiled ? "tileBytes" : "stripBytes", count + 1);
  if (offsets.length !== count || lengths.length !== count || offsets.some((at, i) => at + lengths[i] > file.length))
    throw damaged("TIFF", "some of its pixels are missing");
  const blockBytes = blockWidth * blockHeight * size;
  for (const [i, at] of offsets.entries()) {
    if (isDeflated) measureInflated("TIFF", file.subarray(at, at + lengths[i]), 2 * blockBytes + 2 ** 16);
    // At worst, LZW spends 12 bits on a byte.
    if (compression === COMPRESSION.lzw && lengths[i] > 2 * blockBytes + 2 ** 10)
      throw damaged("TIFF", "a strip is too long");
  }
  return { blockWidth, across };
}

function readPage(file: Uint8Array, page: Directory, { checkSize, note }: PictureOptions): number[][] {
  const [height, width, bits] = [page.get("height"), page.get("width"), page.get("bits", 1)];
  const [photometric, predictor] = [page.get("photometric", PHOTOMETRIC.blackIsZero), page.get("predictor", 1)];
  if (page.get("samples", 1) > 1 || photometric > PHOTOMETRIC.blackIsZero) throw new Error(IN_COLOUR);
  const reader = READERS[`${page.get("sampleFormat", 1)}/${bits}` as keyof typeof READERS];
  if (!reader) {
    const known = "integers of 8, 16 or 32 bits, or floats of 32 or 64";
    throw new Error(`The TIFF has ${bits}-bit pixels of a kind that is not read. Save them as ${known}.`);
  }
  if (page.get("orientation", 1) !== 1)
    throw new Error("The TIFF is marked as rotated or mirrored, so its top row is in doubt. Save it the right way up.");
  if (page.get("fillOrder", 1) !== 1 || !Object.values(PREDICTOR).includes(predictor))
    throw new Error(`The TIFF's pixels are packed in a way that is not read. ${RESAVE}`);
  checkSize(height, width);
  if (photometric === PHOTOMETRIC.whiteIsZero)
    note?.("The TIFF shows 0 as white. Its values are read as they are stored.");

  const size = bits / 8;
  const { blockWidth, across } = measureBlocks(file, page, size);
  // Tiles are kept whole, because a predictor runs along each of their rows.
  const [blockRow, stride] = [blockWidth * size, across * blockWidth * size];
  page.rewrite({ width: stride, height, bits: 8, photometric: PHOTOMETRIC.blackIsZero, tileWidth: blockRow }, [
    "compression",
    "rowsPerStrip",
    "stripOffsets",
    "stripBytes",
    "tileHeight",
    "tileOffsets",
    "tileBytes",
  ]);
  const bytes = decodeOrRefuse("TIFF", () => decode(file, { pages: [0] })[0].data) as Uint8Array;
  if (bytes?.length !== height * stride) throw damaged("TIFF", "some of its pixels are missing");
  for (let at = 0; at < bytes.length; at += blockRow)
    undoPredictor(bytes.subarray(at, at + blockRow), predictor, size, page.isLittleEndian);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return range(height).map((i) => range(width).map((j) => view[reader](i * stride + j * size, page.isLittleEndian)));
}

/** ImageJ keeps in a description what the tags cannot say. */
function checkDescription(pages: readonly Directory[], { note }: PictureOptions): void {
  const text = String.fromCharCode(...pages[0].list("description", DESCRIPTION_BYTES));
  if (!text.startsWith("ImageJ")) return;
  const readCount = (key: string): number => Number(new RegExp(`^${key}=(\\d+)`, "m").exec(text)?.[1] ?? 1);
  if (readCount("images") > pages.length)
    throw new Error(
      `The TIFF lists only ${pages.length} of its ${readCount("images")} images as pages. Save the stack as .npy.`,
    );
  if (readCount("channels") > 1)
    note?.(`ImageJ marks the TIFF's pages as ${readCount("channels")} channels. Each page is answered on its own.`);
  if (/^cf=/m.test(text))
    note?.("ImageJ's calibration of the pixel values is not applied. They are read as they are stored.");
}

/** It edits `file`. A fault in one of several pages spoils that page only. */
export function* readTiff(file: Uint8Array, options: PictureOptions): Generator<Page> {
  const all = listDirectories(file);
  const full = all.filter((page) => page.get("subfileType") % 2 === 0);
  const pages = full.length > 0 ? full : all;
  if (pages.length < all.length) options.note?.("The TIFF's thumbnails are not read.");
  checkDescription(pages, options);
  let hasRead = false;
  for (const [i, page] of pages.entries()) {
    let result: Page;
    try {
      result = { rows: readPage(file, page, options) };
      hasRead = true;
    } catch (error) {
      // A stack of the wrong kind gets one message, and not one for each page.
      if (!hasRead) throw error;
      result = { error: `Page ${i + 1}: ${describeError(error)}` };
    }
    yield result;
  }
}
