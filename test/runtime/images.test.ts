import { deflateSync } from "node:zlib";
import { encode } from "fast-png";
import { expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { imageField, npy, npz, readFile } from "../support/observations.ts";

const FIELDS = [imageField("spot", 2, 5)];
const spot = [
  [0, 1, 2, 3, 4],
  [50, 60, 70, 80, 255],
];
const other = spot.toReversed();
const transposed = range(5).map((j) => spot.map((row) => row[j]));
const inColour = spot.map((row) => row.map((pixel) => [pixel, 0, 0]));
const read = async (content, fields = FIELDS) => (await readFile(content, fields)).found;

const png = (rows, depth = 8, channels = 1) =>
  encode({
    height: rows.length,
    width: rows[0].length,
    depth,
    channels,
    data: (depth === 8 ? Uint8Array : Uint16Array).from(rows.flat(2)),
  });

/** A little-endian TIFF with one strip on each page. `tags` are by number, and replace the usual ones. */
function tiff(pages, Pixels = Uint8Array, tags = {}) {
  const parts = [Buffer.from("II*\0\x08\0\0\0", "latin1")];
  let at = 8;
  for (const [k, rows] of pages.entries()) {
    const raw = Buffer.from(Pixels.from(rows.flat(2)).buffer);
    const strip = tags[259] === 8 ? deflateSync(raw) : raw;
    const format = { U: 1, I: 2, F: 3 }[Pixels.name[0]];
    const size = { 256: rows[0].length, 257: rows.length, 258: 8 * Pixels.BYTES_PER_ELEMENT };
    const entries = Object.entries({ ...size, 262: 1, 273: -1, 279: strip.length, 339: format, ...tags });
    const directory = Buffer.alloc(6 + 12 * entries.length);
    directory.writeUInt16LE(entries.length);
    for (const [i, [tag, value]] of entries.entries())
      for (const [j, word] of [Number(tag) + (4 << 16), 1, value < 0 ? at + directory.length : value].entries())
        directory.writeUInt32LE(word, 2 + 12 * i + 4 * j);
    at += directory.length + strip.length;
    directory.writeUInt32LE(k + 1 < pages.length ? at : 0, directory.length - 4);
    parts.push(directory, strip);
  }
  return Buffer.concat(parts);
}

const FORMS = {
  JSON: (rows) => JSON.stringify({ spot: rows }),
  "bare JSON": (rows) => JSON.stringify(rows),
  ".npy": npy,
  ".npz": (rows) => npz({ spot: rows }),
  CSV: (rows) => rows.join("\r\n"),
  PNG: png,
  TIFF: (rows) => tiff([rows]),
};

test.each(Object.entries(FORMS))("%s gives an image as it is, and says when it is transposed", async (_, write) => {
  expect(await readFile(write(spot), FIELDS)).toEqual({ found: [{ spot }], notes: [] });
  expect(await read(write(transposed))).toEqual([
    expect.stringMatching(/2 rows of 5 pixels, but got 5 rows of 2.*transposed/),
  ]);
  expect(await read(write(transposed.slice(1)))).toEqual([expect.stringMatching(/4 rows of 2. Nothing is cropped/)]);
});

test.each([npy([spot, other]), npz({ spot: [spot, other] }), JSON.stringify([spot, other]), tiff([spot, other])])(
  "a stack gives an observation for each image: case %#",
  async (content) => expect(await read(content)).toEqual([{ spot }, { spot: other }]),
);

test.each([
  [Uint16Array, 65_535],
  [Uint32Array, 4_000_000_000],
  [Int8Array, -128],
  [Int16Array, -300],
  [Int32Array, -1],
  [Float32Array, -0.125],
  [Float64Array, 0.1],
])("a TIFF of %o keeps the value %d", async (Pixels, value) => {
  const rows = [spot[0], spot[1].with(4, value)];
  for (const tags of [{}, { 259: 8 }, { 262: 0 }])
    expect(await read(tiff([rows], Pixels, tags))).toEqual([{ spot: rows }]);
});

test("a PNG of 16 bits is not rescaled", async () => {
  const rows = [spot[0], spot[1].with(4, 40_000)];
  expect(await read(png(rows, 16))).toEqual([{ spot: rows }]);
});

const spoil = (file, at) => Uint8Array.from(file).with(at, file.at(at) ^ 1);
const circular = tiff([spot]);
circular.writeUInt32LE(8, circular.length - spot.flat().length - 4);

test.each([
  [png(inColour, 8, 3), /in colour/],
  [tiff([inColour], Uint8Array, { 262: 2, 277: 3 }), /in colour/],
  [npy(inColour), /in colour/],
  [JSON.stringify(inColour), /in colour/],
  [png(spot).subarray(0, -20), /PNG is damaged/],
  [spoil(png(spot), -22), /PNG is damaged/],
  [tiff([spot]).subarray(0, -1), /TIFF is damaged/],
  [tiff([spot], Uint8Array, { 278: 1 }), /pixels are missing/],
  [spoil(tiff([spot], Uint8Array, { 259: 8 }), -7), /TIFF is damaged/],
  [circular, /circle/],
  [tiff([spot], Uint8Array, { 256: 1e9, 257: 1e9 }), /got 1000000000 rows/],
  [tiff([spot], Uint8Array, { 274: 4 }), /rotated or mirrored/],
  [tiff([spot], Uint8Array, { 259: 7 }), /only LZW and Deflate/],
  [Buffer.from("\xff\xd8\xff\xe0\n", "latin1"), /JPEG/],
  [[range(5), ...spot].join("\n"), /no header and no row names, but got 3 rows of 5/],
  ["0,1,2,3,4\n5,6,7,8", /line 2 has 4/],
  ["0,1,2,3,4\n5,6,NA,8,9", /Line 2, column 3: the pixel is missing/],
])("a bad image gets one clear refusal: case %#", async (content, why) => {
  expect(await read(content)).toEqual([expect.stringMatching(why)]);
});

test("a page of another size spoils only itself", async () => {
  expect(await read(tiff([spot, transposed, other]))).toEqual([
    { spot },
    expect.stringMatching(/^Page 2/),
    { spot: other },
  ]);
});

test("an image with other fields comes as JSON or .npz", async () => {
  const fields = [{ name: "exposure", given: true }, ...FIELDS];
  expect(await read(npz({ spot: [spot, other], exposure: [1, 2] }), fields)).toEqual([
    { spot, exposure: 1 },
    { spot: other, exposure: 2 },
  ]);
  expect(await read(png(spot), fields)).toEqual([expect.stringMatching(/"exposure", "spot".*as JSON or .npz/)]);
  expect(await read(png(spot), [{ name: "x" }])).toEqual([expect.stringMatching(/takes no image/)]);
});
