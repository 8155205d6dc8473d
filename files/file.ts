import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { Bytes } from "./text.ts";

/** A file's bytes as a stream, with a plain message where it is not there. */
export async function openFile(path: string): Promise<{ bytes: Bytes; size: number }> {
  const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT" ? new Error(`${path} does not exist.`) : error;
  });
  if (found.isDirectory()) throw new Error(`${path} is a folder, not a file.`);
  return { bytes: createReadStream(path, { highWaterMark: 2 ** 20 }), size: found.size };
}
