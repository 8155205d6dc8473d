/** Corrupts simulated observations, each by one of the faults of its field's kind. */
import { getRow, type Rows, range } from "../../../numerics/rows.ts";
import { computeMean } from "../../../numerics/statistics.ts";
import type { Random } from "../../../problem/random.ts";
import { FAULTS, type Faults } from "../../fields/faults.ts";
import type { Channel } from "../../fields/kind.ts";

/** These get more of the examples, and so more of the check's power. */
const COMMONEST = { faults: ["stuck", "scaled"], weight: 2.5 };
/** Just inside the range of a float32. */
const LARGEST = 3e38;

/**
 * Corrupts each row in place, and gives the index of its fault, or −1 where that changed nothing. `predicted` has each
 * row's plain values as the fitted parameters predict them.
 */
export function addFaults(rows: Rows, predicted: Rows, channels: readonly Channel[], random: Random): number[] {
  const faults = Object.keys(FAULTS) as (keyof Faults)[];
  const kinds = range(faults.length);
  const weights = faults.map((fault) => (COMMONEST.faults.includes(fault) ? COMMONEST.weight : 1));
  const pick = (): Channel => channels[random.integer(0, channels.length - 1)];
  return range(rows.count).map((i) => {
    const row = getRow(rows, i);
    const [channel, second] = [pick(), pick()];
    const [positions, otherPositions] = [channel.findPositions(row), second.findPositions(row)];
    if (positions.length === 0 || otherPositions.length === 0) return -1;
    const values = positions.map((at) => row[at]);
    const other = second === channel ? values : otherPositions.map((at) => row[at]);
    const mean = computeMean(values);
    const centres = positions.map((at) => (channel.kind.records ? mean : predicted.data[i * predicted.width + at]));
    const kind = random.categorical(kinds, weights);
    const corrupted = channel.kind.faults[faults[kind]]({
      values,
      length: channel.length,
      centres,
      other,
      quantiles: channel.quantiles,
      random,
    });
    let hasChanged = false;
    const write = ({ isWhole }: Channel, targets: readonly number[], replacements: readonly number[]): void => {
      for (const [k, at] of targets.entries()) {
        // An integer field stays integer, since fractions there have a check of their own.
        const value = Math.fround(
          Math.max(-LARGEST, Math.min(LARGEST, isWhole ? Math.round(replacements[k]) : replacements[k])),
        );
        hasChanged ||= value !== row[at];
        row[at] = value;
      }
    };
    if (second !== channel) write(second, otherPositions, other);
    write(channel, positions, corrupted);
    return hasChanged ? kind : -1;
  });
}
