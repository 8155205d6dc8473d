/** A forest's out-of-bag errors, and the permutation importance of each summary statistic. */
import { listNames } from "../../../numerics/values.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import type { Section } from "./section.ts";

type ByName = Record<string, number>;
/** The importances are by summary, with the most important first, and then by quantity. */
export type ForestSection = Section<{ outOfBag: ByName; importance: [summary: string, ByName][] }, undefined>;

type Forest = NonNullable<Manifest["provenance"]["forest"]>;

/** A summary counts as used where its importance reaches this share of some quantity's prior variance. */
const USEFUL = 0.01;

export function readForest(names: readonly string[], forest: Forest): ForestSection {
  const byName = (values: readonly number[]): ByName => Object.fromEntries(names.map((name, j) => [name, values[j]]));
  const ranked = Object.entries(forest.importance).sort(([, a], [, b]) => Math.max(...b) - Math.max(...a));
  const useful = ranked.filter(([, values]) => Math.max(...values) >= USEFUL).map(([summary]) => summary);
  return {
    status: "pass",
    reading: `Of ${ranked.length} summaries, the forests lean on ${useful.length > 0 ? `${useful.length}: ${listNames(useful)}` : "none"}. They give marginals only, so nothing here checks how the quantities vary together.`,
    figures: { outOfBag: byName(forest.outOfBag), importance: ranked.map(([key, values]) => [key, byName(values)]) },
    plot: undefined,
  };
}
