/** What a forest found of its own summaries while it grew. */
import { listNames } from "../../../numerics/values.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import type { Section } from "./section.ts";

type ByName = Record<string, number>;
/** The importances are by summary, with the most important first, and then by quantity. */
export type ForestSection = Section<{ outOfBag: ByName; importance: [summary: string, ByName][] }, undefined>;

const USEFUL = 0.01;

export function readForest(
  names: readonly string[],
  grown: NonNullable<Manifest["provenance"]["forest"]>,
): ForestSection {
  const named = (values: readonly number[]): ByName => Object.fromEntries(names.map((name, j) => [name, values[j]]));
  const ranked = Object.entries(grown.importance).sort(([, a], [, b]) => Math.max(...b) - Math.max(...a));
  const useful = ranked.filter(([, values]) => Math.max(...values) >= USEFUL).map(([summary]) => summary);
  return {
    status: "pass",
    reading: `Of ${ranked.length} summaries, the forests lean on ${useful.length > 0 ? `${useful.length}: ${listNames(useful)}` : "none"}. They give marginals only, so nothing here checks how the quantities vary together.`,
    figures: {
      outOfBag: named(grown.outOfBag),
      importance: ranked.map(([summary, values]) => [summary, named(values)]),
    },
    plot: undefined,
  };
}
