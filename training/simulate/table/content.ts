/** Knows a table by its numbers, whatever its format and the order of its rows and columns. */

import { createHash } from "node:crypto";
import { getColumn, type Pairs, type Rows, range } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";

/** MurmurHash3's finaliser. */
function mixBits(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/** 52 bits for each row, from its values in any order. Zeros count for nothing, so neither do −0 and a set's padding. */
export function hashRows({ count, width, data }: Rows): Float64Array {
  const words = new Int32Array(data.buffer, data.byteOffset, count * width);
  return new Float64Array(count).map((_, i) => {
    let [low, high] = [0, 0];
    for (let at = i * width; at < (i + 1) * width; at++) {
      if (data[at] === 0) continue;
      const mixed = mixBits(Number.isNaN(data[at]) ? -1 : words[at]);
      low = (low + mixed) | 0;
      high = (high + mixBits(~mixed)) | 0;
    }
    return (high >>> 12) * 2 ** 32 + (low >>> 0);
  });
}

/** Two bounded moments of the standardised columns, like skewness and kurtosis. Rounding hardly moves them. */
function sketchRows(rows: Rows): number[] {
  let [odd, even, count] = [0, 0, 0];
  for (const j of range(rows.width)) {
    const values = getColumn(rows, j).filter((value) => !Number.isNaN(value));
    const { mean, sd } = computeMoments(values);
    if (!(sd > 0)) continue;
    for (const value of values) {
      const z = (value - mean) / sd;
      odd += z / (1 + z * z);
      even += 1 / (1 + z * z);
    }
    count += values.length;
  }
  // On this scale, independent tables differ by about 0.2 whatever their size.
  return [odd, even].map((sum) => sum / Math.sqrt(count || 1));
}

/** A hash of the numbers, and after it a sketch of them, by which a copy with fewer digits is known. */
export function describeContent({ theta, x }: Pairs): string {
  const [parameters, observations] = [hashRows(theta), hashRows(x)];
  const rows = parameters.map((hash, i) => hash + observations[i]).sort();
  const sketch = [theta, x].flatMap(sketchRows).map((value) => value.toFixed(5));
  return [createHash("sha256").update(rows).digest("hex"), ...sketch].join(" ");
}

/** Rounding to a hundredth of an sd moves the sketch by less than this, and a new sample by a hundred times more. */
const ROUNDING_TOLERANCE = 0.003;

export function compareContents(first: string, second: string): "same" | "rounded" | "other" {
  const [[hash, ...sketch], [otherHash, ...otherSketch]] = [first.split(" "), second.split(" ")];
  if (hash === otherHash) return "same";
  const isNear = sketch.every((value, k) => Math.abs(Number(value) - Number(otherSketch[k])) < ROUNDING_TOLERANCE);
  return isNear ? "rounded" : "other";
}
