/** Blanks out optional values at random, which is how a network learns what a gap leaves unknown. */
import type { Generator } from "../../numerics/generator.ts";
import { getRow, type Pairs, type Rows, range } from "../../numerics/rows.ts";
import type { Layout, Part } from "../../problem/layout.ts";
import type { Variable } from "../../problem/variables.ts";
import { openStream } from "../streams.ts";
import type { Simulations } from "./supply.ts";

/** The share of simulations that are left whole. */
const WHOLE = 0.35;
/** The cumulative chances that a field's gaps are scattered, or else consecutive. Otherwise all of it is missing. */
const PATTERNS = { scattered: 0.72, consecutive: 0.97 };
/** The first random stream for pairs and windows. Those before it are kept for the fit, calibration and test sets. */
const EXTRA_STREAMS = 4;

/** Chooses which of `count` values to blank. */
function drawPattern(count: number, rate: number, generator: Generator): (index: number) => boolean {
  const kind = generator.uniform();
  if (count === 1 || kind < PATTERNS.scattered) return () => generator.uniform() < rate;
  if (kind > PATTERNS.consecutive) return () => true;
  const length = Math.ceil(rate * count);
  const first = Math.floor(generator.uniform() * (count - length + 1));
  return (index) => index >= first && index < first + length;
}

/** Changes `rows` in place. */
export function addGaps(layout: Layout, rows: Rows, generator: Generator): void {
  const listFields = ({ collection }: Part): readonly Variable[] => collection?.records.fields ?? layout.plain;
  const parts = layout.parts.filter((part) => listFields(part).some(({ optional }) => optional));
  for (let i = 0; i < rows.count && parts.length > 0; i++) {
    if (generator.uniform() < WHOLE) continue;
    const row = getRow(rows, i);
    // Squared, so that a few gaps are commoner than many.
    const rate = generator.uniform() ** 2;
    for (const part of parts) {
      const { start, shape, collection } = part;
      const records = collection && range(shape[0]).map((r) => start + r * shape[1] + 1);
      const starts = records?.filter((at) => row[at - 1] === 1) ?? [start];
      let offset = 0;
      for (const { length = 1, optional } of listFields(part)) {
        const positions = optional ? starts.flatMap((at) => range(length).map((j) => at + offset + j)) : [];
        const isGap = drawPattern(positions.length, rate, generator);
        for (const [index, at] of positions.entries()) if (isGap(index)) row[at] = Number.NaN;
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
  for (const [k, sides] of levels?.pairs.entries() ?? []) for (const pairs of sides) blank(pairs, EXTRA_STREAMS + k);
  const windows = stream?.windows.map((read, k) => async () => blank(await read(), EXTRA_STREAMS + k)) ?? [];
  return { ...simulations, stream: stream && { ...stream, windows } };
}
