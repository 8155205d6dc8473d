/** Whether the posteriors are as sharp as the data allow. It never fails a model, since the intervals cover all the same. */

import { getRow, range } from "../../../numerics/rows.ts";
import { computeMean, computeMoments, computeQuantiles, computeShare } from "../../../numerics/statistics.ts";
import { brief, percent } from "../../../numerics/values.ts";
import { findLeaf } from "../../../runtime/answer/adaptive.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { gapLimit, WARN_AT } from "../../../runtime/checks/information.ts";
import { encodeTree, growScoreTree } from "../../calibrate/tree.ts";
import { FLOAT32_MAX } from "../../tensors/ops.ts";
import type { Measurement } from "../information/measure.ts";
import type { Section } from "./section.ts";

type Figures = { trials: number; widthRatio: number | null; warned: number | null };
export type InformationSection = Section<Figures, undefined>;

/** A leaf this large has its ratio to within about a tenth. */
const LEAST_LEAF = 20;
const DEEPEST = 3;
/** The share of sound answers whose gap may pass the limit. */
const FALSE_ALARMS = 0.01;

/** What a request needs of a measurement: the ratio by kind of observation, and a limit that suits the emulator. */
export function summariseInformation(
  { features, logRatios, gaps }: Measurement,
  parameters: number,
): NonNullable<Manifest["calibration"]["information"]> {
  const rows = range(features.count);
  const tree = encodeTree(growScoreTree(features, logRatios, rows, DEEPEST, LEAST_LEAF));
  const leaves = rows.map((row) => findLeaf(tree, getRow(features, row)));
  const widthRatios = range(tree.length / 4 + 1).map((leaf) => {
    const own = logRatios.filter((_, row) => leaves[row] === leaf);
    const { mean, sd } = computeMoments(own);
    // Less one standard error, so that noise alone seldom warns.
    return Number(Math.exp(Math.max(0, mean - sd / Math.sqrt(own.length))).toPrecision(3));
  });
  // An emulator that is too sure of itself gives large gaps under a right posterior too.
  const excused = gaps.map((gap, row) => gap / widthRatios[leaves[row]] ** 2).filter(Number.isFinite);
  const limit =
    excused.length > 0 ? Math.max(gapLimit(parameters), computeQuantiles(excused, [1 - FALSE_ALARMS])[0]) : undefined;
  return {
    tree: Array.from(tree, (value) => Math.max(-FLOAT32_MAX, Math.min(FLOAT32_MAX, value))),
    widthRatios,
    gapLimit: limit,
  };
}

export function checkInformation(measured: Measurement | undefined, manifest: Manifest): InformationSection {
  if (!measured) {
    const why = manifest.estimator.capabilities.jointDraws
      ? "there are too few simulations"
      : "this estimator has no joint draws";
    const reading = `Whether the data allow sharper posteriors was not tested, because ${why}.`;
    return { status: "pass", reading, figures: { trials: 0, widthRatio: null, warned: null }, plot: undefined };
  }
  const { features, logRatios, isSimulated } = measured;
  const { tree, widthRatios } = summariseInformation(measured, 0);
  const warned = computeShare(
    range(features.count),
    (row) => widthRatios[findLeaf(tree, getRow(features, row))] >= WARN_AT,
  );
  const widthRatio = Math.exp(Math.max(0, computeMean(logRatios)));
  const figures = { trials: features.count, widthRatio, warned };
  const basis = `On ${features.count} observations${isSimulated ? "" : ", and as far as a regression can tell with no simulator"}`;
  if (warned === 0)
    return {
      status: "pass",
      reading: `${basis}, there is no sign that the data allow posteriors ${WARN_AT} times as sharp.`,
      figures,
      plot: undefined,
    };
  const reading = `${basis}, the network leaves information unused for ${percent(warned)} of them. The intervals still cover, but the data allow posteriors up to about ${brief(Math.max(...widthRatios))} times as sharp. Train ${manifest.provenance.table ? "on a table with more rows" : "with more simulations"}, or with --effort thorough.`;
  return { status: "warn", reading, figures, plot: undefined };
}
