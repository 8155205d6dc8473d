/** The rows of a table that a model has never seen: all of them, or if it is the training table, its test rows. */

import type { Pairs } from "../../../numerics/rows.ts";
import { listElements } from "../../../problem/variables.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import type { Reporter } from "../../progress.ts";
import { compareContents, describeContent } from "./content.ts";
import type { Parameter } from "./schema.ts";
import { assignClusters, gatherTestRows, listFormerTestRows } from "./split.ts";
import { type Cluster, type Survey, surveyTable } from "./survey.ts";

type Provenance = Pick<Manifest["provenance"], "table" | "seed">;

interface Table {
  readonly parameters: readonly Parameter[];
  readonly pairs: Pairs;
  readonly sha256: string;
}

/** If under this share of the test rows can still be used, they no longer stand for the table. */
const LEAST_USABLE = 0.5;

/**
 * Clusters are sorted by their first parameter before they are split. Rounding keeps that order, except where it makes
 * two equal, so every other test cluster is certainly the one that training set aside.
 */
function findRoundedTest({ theta }: Pairs, survey: Survey, { table, seed }: Provenance): Cluster[] {
  const { clusters, points, isExhaustive, axes } = survey;
  const getLeading = (k: number): number | undefined => clusters[k] && theta.data[clusters[k][0] * theta.width];
  // A grid's levels keep their order, so its points do. Repeats at one point are sorted by a hash, which does not.
  const keepsOrder = axes.every(Boolean) && (!isExhaustive || clusters.length === points);
  const isCertain = (k: number): boolean =>
    keepsOrder || (getLeading(k) !== getLeading(k - 1) && getLeading(k) !== getLeading(k + 1));
  const certain = new Set(clusters.filter((_, k) => isCertain(k)));
  const { test } = assignClusters(survey, seed);
  const usable = test.filter((cluster) => certain.has(cluster));
  if (points === table?.points && usable.length >= LEAST_USABLE * test.length) return usable;
  throw new Error(
    "This is the training table with its numbers rounded, so its test rows cannot be told from the others. " +
      "Give the table with all its digits, or one of new simulations.",
  );
}

/** Older bundles were split row by row, so a test row is unseen only if all of its cluster was set aside with it. */
function findFormerTest({ x }: Pairs, { clusters }: Survey, seed: number): Cluster[] {
  const tested = new Set(listFormerTestRows(x.count, seed));
  const usable = clusters.filter((rows) => rows.every((row) => tested.has(row)));
  if (usable.length >= LEAST_USABLE * tested.size) return usable;
  throw new Error(
    "This model was trained by an earlier version, which put rows with the same parameters on both sides of its " +
      "split. So this table's test rows are not new to it, and its intervals may cover far less than they say. " +
      "Train it again, or check it on a table of new parameters with another number of rows.",
  );
}

/** Undefined for any table but the training table. */
function findTest(given: Table, survey: Survey, provenance: Provenance, reporter: Reporter): Cluster[] | undefined {
  const { pairs, sha256 } = given;
  const { table, seed } = provenance;
  if (table?.rows !== pairs.x.count) return undefined;
  if (table.content !== undefined) {
    const likeness = compareContents(table.content, describeContent(pairs));
    if (likeness === "other") return undefined;
    return likeness === "same" ? assignClusters(survey, seed).test : findRoundedTest(pairs, survey, provenance);
  }
  if (sha256 !== table.sha256)
    reporter.note?.(
      "Warning: this older bundle knows its table only by its size and its bytes, and this file has the same size. " +
        "It is taken for that table saved again. If its rows were reordered too, the check will be too kind.",
    );
  return findFormerTest(pairs, survey, seed);
}

export function findUnseenRows(
  given: Table,
  model: Pick<Manifest, "parameters"> & { provenance: Provenance },
  reporter: Reporter,
): Pairs & { isOwn: boolean } {
  const { provenance } = model;
  const { parameters, pairs } = given;
  const survey = surveyTable(parameters, pairs);
  const test = findTest(given, survey, provenance, reporter);
  reporter.note?.(
    test
      ? "This is the table that the model was trained on, so only its test rows are used."
      : "This is not the table that the model was trained on, so all of its rows are taken to be fresh.",
  );
  const clusters = test ?? survey.clusters;
  if (clusters.some(({ length }) => length > 1))
    reporter.note?.(`Rows that share parameters are not independent, so one of each is used: ${clusters.length}.`);
  // A model that was not trained on cells may resolve more than a cell, so it must meet the true parameters.
  const axes = listElements(model.parameters).map(({ integer }, j) =>
    provenance.table?.grid && !integer ? survey.axes[j] : undefined,
  );
  return { ...gatherTestRows(pairs, { ...survey, axes }, clusters, provenance.seed), isOwn: test !== undefined };
}
