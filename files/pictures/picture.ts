/** What the readers of image files share. */

import { inflateSync } from "node:zlib";
import { describeError } from "../../numerics/values.ts";
import type { ReadOptions } from "../lines.ts";

/** One image of a file: its pixels as they are stored, from the top row down. */
export type Page = { readonly rows: number[][] } | { readonly error: string };

export interface PictureOptions extends Pick<ReadOptions, "note"> {
  /** Throws for a size that is not wanted. It is asked before any pixel is decoded. */
  checkSize(height: number, width: number): void;
}

export const IN_COLOUR =
  "The image is in colour, or has a palette or transparency. Save the one channel that was measured, as plain grey.";

export const damaged = (format: string, why: string): Error =>
  new Error(`The ${format} is damaged or cut short: ${why}.`);

/** Runs a decoder, whose own errors do not say that the file is at fault. */
export function decodeOrRefuse<T>(format: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw damaged(format, describeError(error).replace(/\.( .*)?$/s, ""));
  }
}

/** The length of deflated pixels. The decoders neither test their checksum nor stop at a size, so this comes first. */
export const measureInflated = (format: string, bytes: Uint8Array, most: number): number =>
  decodeOrRefuse(format, () => inflateSync(bytes, { maxOutputLength: most }).length);
