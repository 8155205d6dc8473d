/** Blanks out optional values at random, which is how a network learns what a gap leaves unknown. */
import type { Generator } from "../../numerics/generator.ts";
import { getRow, type Pairs, type Rows, range } from "../../numerics/rows.ts";
import type { Layout } from "../../problem/layout.ts";
import type { Variable } from "../../problem/variables.ts";
import { openStream } from "../streams.ts";
import type { Simulations } from "./supply.ts";

/** The share of simulations that are left whole. */
const WHOLE = 0.35;

/** Which of `count` values to blank: mostly scattered ones, sometimes one run of them, and now and then all. */
function pattern(count: number, rate: number, generator: Generator): (index: number) => boolean {
  const kind = generator.uniform();
  if (count === 1 || kind < 0.72) return () => generator.uniform() < rate;
  if (kind > 0.97) return () => true;
  const length = Math.ceil(rate * count);
  const first = Math.floor(generator.uniform() * (count - length + 1));
  return (index) => index >= first && index < first + length;
}

/** Changes `rows` in place. */
export function addGaps(layout: Layout, rows: Rows, generator: Generator): void {
  const fieldsOf = ({ collection }: Layout["parts"][number]): readonly Variable[] =>
    collection?.records.fields ?? layout.plain;
  const parts = layout.parts.filter((part) => fieldsOf(part).some(({ optional }) => optional));
  for (let i = 0; i < rows.count && parts.length > 0; i++) {
    if (generator.uniform() < WHOLE) continue;
    const row = getRow(rows, i);
    // Squared, so that a few gaps are commoner than many.
    const rate = generator.uniform() ** 2;
    for (const part of parts) {
      const { start, shape, collection } = part;
      const starts = collection
        ? range(shape[0])
            .map((r) => start + r * shape[1] + 1)
            .filter((at) => row[at - 1] === 1)
        : [start];
      let offset = 0;
      for (const { length = 1, optional } of fieldsOf(part)) {
        const places = optional ? starts.flatMap((at) => range(length).map((j) => at + offset + j)) : [];
        const isGap = pattern(places.length, rate, generator);
        for (const [index, place] of places.entries()) if (isGap(index)) row[place] = Number.NaN;
        offset += length;
      }
    }
  }
}

/** Blanks optional values, in place. The two runs of a pair get the same gaps. */
export function withGaps(layout: Layout, simulations: Simulations, seed: number): Simulations {
  const { fit, calibration, test, levels, stream } = simulations;
  const blank = (pairs: Pairs, index: number): Pairs => {
    addGaps(layout, pairs.x, openStream(seed, "gaps", index));
    return pairs;
  };
  for (const [i, pairs] of [levels?.base ?? fit, calibration, test].entries()) blank(pairs, i);
  for (const [k, sides] of levels?.pairs.entries() ?? []) for (const pairs of sides) blank(pairs, 4 + k);
  return {
    ...simulations,
    stream: stream && { ...stream, windows: stream.windows.map((read, k) => async () => blank(await read(), 4 + k)) },
  };
}
