/** Fits the networks of the typicality check; `runtime/checks/typicality.ts` describes its score. */

import * as tf from "@tensorflow/tfjs";
import { getColumn, sliceRows } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import type { Standardisers } from "../../../runtime/checks/typicality.ts";
import { listChannels } from "../../fields/channels.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { CLUES } from "./fault-classifier.ts";
import { fitFaultCheck } from "./faults.ts";
import { fitSurprisal } from "./surprisal.ts";
import type { TypicalityCheck, TypicalityOptions } from "./types.ts";

/** Spoiled copies of a few values are mostly ordinary ones, so a classifier would only cast doubt on good data. */
const LEAST_VALUES = 5;
/** A ruler under which a score of 0 never counts. */
const SILENT = { centre: 1000, scale: 1 };
const MOST_ROWS = 60_000;
/** Numbers in the largest table that is held. */
const MOST_VALUES = 2 ** 25;

/** Each score is 0 at its median and 1 at this quantile, which shares out the false alarms. Faults get the most. */
const ALARMS: Record<keyof Standardisers, number> = { total: 0.997, peak: 0.997, fault: 0.984 };

export async function fitTypicality(options: TypicalityOptions): Promise<TypicalityCheck> {
  const { engine, preprocessing, estimateMoments, seed, reporter } = options;
  const { layout, observation } = preprocessing;
  const { scale } = observation;
  const allStatistics = await observation.computeStatistics(options.observations);
  const p = allStatistics.width;
  const most = Math.ceil(
    Math.min(MOST_ROWS, options.mostEncoded ?? Infinity, MOST_VALUES / Math.max(layout.width, CLUES * p)),
  );
  const [x, statisticRows] = [sliceRows(options.observations, 0, most), sliceRows(allStatistics, 0, most)];
  const momentRows = await estimateMoments(x);
  const computeSurprisal = await fitSurprisal(engine, scale, allStatistics, seed, reporter);
  const channels = listChannels(layout, x);
  const byDensity: TypicalityCheck["examine"] = (statistics) => ({
    surprisal: computeSurprisal(scale(statistics)),
    residual: statistics.zerosLike(),
    fault: statistics.slice([0], [1]).zerosLike().squeeze([0]),
  });
  const knowsFaults = p >= LEAST_VALUES;
  const examine = knowsFaults
    ? await fitFaultCheck(options, { x, statisticRows, momentRows, channels, computeSurprisal })
    : byDensity;

  const recent = [statisticRows, momentRows].map((rows) => sliceRows(rows, Math.max(0, rows.count - 10_000)));
  const raw = await mapRows(engine, recent, (statistics, moments) => {
    const { surprisal, fault } = examine(statistics, moments);
    return tf.stack([surprisal.sum(0), surprisal.max(0), fault]);
  });
  const standardisers = Object.entries(ALARMS).map(([key, share], j) => {
    if (key === "fault" && !knowsFaults) return [key, SILENT];
    const [centre, alarm] = computeQuantiles(getColumn(raw, j), [0.5, share]);
    return [key, { centre, scale: Math.max(key === "fault" ? 1 : 0.1, alarm - centre) }];
  });
  return {
    examine,
    standardisers: Object.fromEntries(standardisers),
    whole: channels.flatMap(({ field, isWhole }) => (isWhole ? [field] : [])),
  };
}
