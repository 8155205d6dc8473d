/** Reads an image file. Its decoder is loaded only now. */

import { joinBytes } from "../bytes.ts";
import type { Bytes } from "../text.ts";
import type { Page, PictureOptions } from "./picture.ts";

/** A file is held in memory. A PNG is one small image, whereas a TIFF may be a long stack. */
const FORMATS = {
  PNG: { megabytes: 16, load: async () => (await import("./png.ts")).readPng },
  TIFF: { megabytes: 512, load: async () => (await import("./tiff.ts")).readTiff },
};

export type PictureFormat = keyof typeof FORMATS;

export async function* readPictures(
  format: PictureFormat,
  bytes: Bytes,
  options: PictureOptions,
): AsyncGenerator<Page> {
  const { megabytes, load } = FORMATS[format];
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of bytes) {
    size += part.length;
    if (size > megabytes * 2 ** 20) {
      const advice = "Crop it to the model's size, and save a long stack as .npy, which is streamed.";
      throw new Error(`The ${format} is over ${megabytes} MB. ${advice}`);
    }
    parts.push(part);
  }
  yield* (await load())(joinBytes(parts.splice(0)), options);
}
