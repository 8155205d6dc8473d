/** Sets a table's rows aside by cluster, so that validation, calibration and the test all meet new parameters. */

import { type Generator, permutation } from "../../../numerics/generator.ts";
import { getRow, type Pairs, pickRows } from "../../../numerics/rows.ts";
import { resampleIndices } from "../../../numerics/statistics.ts";
import { openStream } from "../../streams.ts";
import type { Simulations } from "../supply.ts";
import { countHeldOut } from "../validation.ts";
import { dequantiseGrid, weighRow } from "./grid.ts";
import { type Cluster, computeMedianSize, type Survey } from "./survey.ts";

type Purpose = "fit" | "calibration" | "test";

/**
 * The share of the clusters that is set aside for each purpose, and the most. Where rows repeat, up to `few` clusters
 * are set aside at a `largerShare`, since their number, and not the rows', says how well coverage is known.
 */
const SET_ASIDE = {
  test: { share: 0.05, most: 1000, few: 16, largerShare: 0.2 },
  calibration: { share: 0.2, most: 10_000, few: 200, largerShare: 0.3 },
};
/** Calibration takes one row of each cluster, or as many as make this number, which the checks need to learn from. */
const CALIBRATION_ROWS = 750;
/** A cluster is cut to `times` the median size or to `least` rows, or a much-repeated fiducial point would be the prior. */
const LARGEST_CLUSTER = { times: 5, least: 20 };

export const limitClusterSize = ({ clusters }: Survey): number =>
  Math.max(LARGEST_CLUSTER.least, LARGEST_CLUSTER.times * computeMedianSize(clusters));

/** At random, because tables are often sorted. `check` finds a model's test rows by doing this again. */
export function assignClusters({ clusters }: Survey, seed: number): Record<Purpose, Cluster[]> {
  const order = Array.from(permutation(clusters.length, openStream(seed, "split")), (i) => clusters[i]);
  const isRepeated = computeMedianSize(clusters) > 1;
  const [tested, calibrated] = [SET_ASIDE.test, SET_ASIDE.calibration].map(({ share, most, few, largerShare }) => {
    const least = isRepeated ? Math.min(few, largerShare * order.length) : 0;
    return Math.ceil(Math.min(most, Math.max(least, share * order.length)));
  });
  const setAside = tested + calibrated;
  return { test: order.slice(0, tested), calibration: order.slice(tested, setAside), fit: order.slice(setAside) };
}

/** Up to `most` rows of each cluster, resampled so that a grid's rows fill its box evenly. */
function sampleClusters(
  { theta }: Pairs,
  survey: Survey,
  clusters: readonly Cluster[],
  most: number,
  generator: Generator,
): Cluster[] {
  const kept = clusters.map((rows) => rows.slice(0, most));
  if (!survey.axes.some(Boolean)) return kept;
  const rows = kept.flat();
  const weights = Float64Array.from(rows, (row) => weighRow(survey, getRow(theta, row)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const shares = weights.map((weight) => weight / total);
  const copies = new Uint32Array(theta.count);
  for (const pick of resampleIndices(shares, rows.length, generator)) copies[rows[pick]]++;
  return kept.map((own) => own.flatMap((row) => Array<number>(copies[row]).fill(row))).filter(({ length }) => length);
}

/** Every fit validates on its last rows, so those must be whole clusters. The cluster at the cut loses its surplus. */
function arrangeForValidation(clusters: readonly Cluster[], generator: Generator): Cluster {
  const rows = clusters.flat();
  let cut = rows.length;
  for (let k = clusters.length - 1; rows.length - cut < countHeldOut(rows.length); k--) cut -= clusters[k].length;
  let start = cut;
  while (rows.length - start > countHeldOut(cut + rows.length - start)) start++;
  // Scales are fitted on the first rows, which should come from many clusters.
  return [...Array.from(permutation(cut, generator), (i) => rows[i]), ...rows.slice(start)];
}

function gatherRows(pairs: Pairs, survey: Survey, rows: Cluster, generator: Generator): Pairs {
  const theta = pickRows(pairs.theta, rows);
  dequantiseGrid(survey, theta, generator);
  return { theta, x: pickRows(pairs.x, rows) };
}

/** One row of each cluster, since a test's standard errors are those of independent rows. */
export function gatherTestRows(pairs: Pairs, survey: Survey, clusters: readonly Cluster[], seed: number): Pairs {
  const generator = openStream(seed, "split", 1);
  return gatherRows(pairs, survey, sampleClusters(pairs, survey, clusters, 1, generator).flat(), generator);
}

export function splitTable(pairs: Pairs, survey: Survey, seed: number): Simulations {
  const assigned = assignClusters(survey, seed);
  const generator = openStream(seed, "split", 2);
  const fit = sampleClusters(pairs, survey, assigned.fit, limitClusterSize(survey), generator);
  const wanted = Math.max(1, Math.floor(CALIBRATION_ROWS / assigned.calibration.length));
  const each = Math.min(wanted, computeMedianSize(survey.clusters));
  const calibration = sampleClusters(pairs, survey, assigned.calibration, each, generator);
  return {
    fit: gatherRows(pairs, survey, arrangeForValidation(fit, generator), generator),
    calibration: gatherRows(pairs, survey, calibration.flat(), generator),
    calibrationClusters: calibration.length,
    test: gatherTestRows(pairs, survey, assigned.test, seed),
  };
}

/** The rows that a bundle with no `content` in its provenance was tested on. Its split went by the file's order. */
export function listFormerTestRows(rows: number, seed: number): Uint32Array {
  const { share, most } = SET_ASIDE.test;
  return permutation(rows, openStream(seed, "split")).subarray(0, Math.min(most, Math.ceil(share * rows)));
}
