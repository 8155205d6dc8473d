import { encodeNpyHeader } from "../../files/npy.ts";
import { allSamples, type Format, listBeyondDraws } from "./format.ts";

/** Shaped [draws, quantities] for one observation, and [observations, draws, quantities] for more. */
export const npy: Format = {
  explains: false,
  needsDraws: true,
  omits: listBeyondDraws,
  isBinary: true,
  async *write(replies) {
    const all = await allSamples(replies);
    if (all.length === 0) return;
    console.warn(`The last axis holds ${Object.keys(all[0]).join(", ")}.`);
    const tables = all.map(Object.values<Float32Array>);
    const [width, draws] = [tables[0].length, tables[0][0].length];
    const size = Math.max(...tables[0].map((column) => column.BYTES_PER_ELEMENT));
    yield encodeNpyHeader([...(all.length > 1 ? [all.length] : []), draws, width], size);
    for (const columns of tables) {
      const bytes = Buffer.alloc(size * draws * width);
      const write = size === 8 ? "writeDoubleLE" : "writeFloatLE";
      for (let i = 0; i < draws * width; i++) bytes[write](columns[i % width][Math.floor(i / width)], size * i);
      yield bytes;
    }
  },
};
