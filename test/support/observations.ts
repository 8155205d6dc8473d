import { zipSync } from "fflate";
import { toStream } from "../../files/arrays.ts";
import { encodeNpyHeader } from "../../files/npy.ts";
import { describeImage } from "../../problem/image.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import { readObservations } from "../../runtime/observations/read.ts";

/** What a model would be given for each observation in a file, or why it is refused; and the reader's notes. */
export async function readFile(content, fields) {
  const [found, notes] = [[], []];
  const attempt = (observation) => {
    try {
      toGraphInputs(fields, observation);
      return observation;
    } catch (error) {
      return error.message;
    }
  };
  try {
    const entries = readObservations(toStream(Buffer.from(content)), fields, { note: (note) => notes.push(note) });
    for await (const { observation, error } of entries) found.push(error ?? attempt(observation));
  } catch (error) {
    found.push(error.message);
  }
  return { found, notes };
}

export function npy(array) {
  const shape = [];
  for (let inner = array; Array.isArray(inner); inner = inner[0]) shape.push(inner.length);
  return Buffer.concat([encodeNpyHeader(shape, 8), new Uint8Array(Float64Array.from(array.flat(3)).buffer)]);
}

export const npz = (arrays) =>
  zipSync(Object.fromEntries(Object.entries(arrays).map(([name, array]) => [`${name}.npy`, npy(array)])));

export const csv = (columns, delimiter = ",") =>
  [Object.keys(columns), ...Object.values(columns)[0].map((_, i) => Object.values(columns).map((each) => each[i]))]
    .map((row) => row.join(delimiter))
    .join("\n");

export const imageField = (name, height, width) => ({ name, records: describeImage(height, width) });
