import { encodeNpyHeader } from "../../files/npy.ts";
import { allSamples, type Format } from "./format.ts";

/** Shaped [draws, quantities] for one observation, and [observations, draws, quantities] for more. */
export const npy: Format = {
  explains: false,
  needsDraws: true,
  isBinary: true,
  async *write(replies) {
    const all = await allSamples(replies);
    if (all.length === 0) return;
    console.warn(`The last axis holds ${Object.keys(all[0]).join(", ")}.`);
    const tables = all.map(Object.values<Float32Array>);
    const [width, draws] = [tables[0].length, tables[0][0].length];
    yield encodeNpyHeader([...(all.length > 1 ? [all.length] : []), draws, width]);
    for (const columns of tables) {
      const bytes = Buffer.alloc(4 * draws * width);
      for (let i = 0; i < draws * width; i++) bytes.writeFloatLE(columns[i % width][Math.floor(i / width)], 4 * i);
      yield bytes;
    }
  },
};
