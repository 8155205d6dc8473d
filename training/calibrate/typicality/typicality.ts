/** Fits the networks of the typicality check; `runtime/checks/typicality.ts` describes its score. */

import * as tf from "@tensorflow/tfjs";
import { getColumn, type Rows, sliceRows } from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import type { Standardisers } from "../../../runtime/checks/typicality.ts";
import { listChannels } from "../../fields/channels.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { INPUTS_PER_VALUE } from "./fault-classifier.ts";
import { type Examine, type FaultContext, fitFaultCheck } from "./faults.ts";
import { fitSurprisal } from "./surprisal.ts";

interface TypicalityOptions extends FaultContext {
  /** Stored observations that play no part in calibration. */
  readonly fitted: Rows;
  /** The most observations whose posterior moments there is time to estimate. */
  readonly mostEncoded: number;
}

interface TypicalityCheck {
  readonly examine: Examine;
  readonly standardisers: Standardisers;
  /** The fields whose simulated values are all integers. */
  readonly whole: string[];
}

/** Corrupted copies of a few values are mostly ordinary ones, so a classifier would only cast doubt on good data. */
const LEAST_VALUES = 5;
/** A standardiser under which a score of 0 never counts. */
const SILENT = { centre: 1000, scale: 1 };
/** Caps on the rows that are fitted, the numbers in the largest table, and the rows that set the standardisers. */
const MOST = { rows: 60_000, values: 2 ** 25, standardised: 10_000 };

/** Each score is 0 at its median and 1 at this quantile, which shares out the false alarms. Faults get the most. */
const ALARMS: Record<keyof Standardisers, number> = { total: 0.997, peak: 0.997, fault: 0.984 };
/** Floors on the scales, so that a score which barely varies does not magnify a small departure. */
const LEAST_SCALE = { surprisal: 0.1, fault: 1 };

/** `raw` has each simulation's total surprisal, peak surprisal and, if the check `knowsFaults`, log odds of a fault. */
export function fitStandardisers(raw: Rows, knowsFaults: boolean): Standardisers {
  const standardisers = Object.entries(ALARMS).map(([key, share], j) => {
    if (key === "fault" && !knowsFaults) return [key, SILENT];
    const [centre, alarm] = computeQuantiles(getColumn(raw, j), [0.5, share]);
    return [
      key,
      { centre, scale: Math.max(key === "fault" ? LEAST_SCALE.fault : LEAST_SCALE.surprisal, alarm - centre) },
    ];
  });
  return Object.fromEntries(standardisers);
}

export async function fitTypicality(options: TypicalityOptions): Promise<TypicalityCheck> {
  const { engine, preprocessing, estimateMoments, fitted, mostEncoded } = options;
  const { layout, observation } = preprocessing;
  const { scale } = observation;
  const allStatistics = await observation.computeStatistics(fitted);
  const p = allStatistics.width;
  const most = Math.ceil(Math.min(MOST.rows, mostEncoded, MOST.values / Math.max(layout.width, INPUTS_PER_VALUE * p)));
  const [x, statisticRows] = [sliceRows(fitted, 0, most), sliceRows(allStatistics, 0, most)];
  const momentRows = await estimateMoments(x);
  const computeSurprisal = await fitSurprisal(options, scale, allStatistics);
  const channels = listChannels(layout, x);
  const examineDensity: Examine = (statistics) => ({
    surprisal: computeSurprisal(scale(statistics)),
    residual: statistics.zerosLike(),
    fault: statistics.slice([0], [1]).zerosLike().squeeze([0]),
  });
  const knowsFaults = p >= LEAST_VALUES;
  const examine = knowsFaults
    ? await fitFaultCheck(options, { x, statisticRows, momentRows, channels, computeSurprisal })
    : examineDensity;

  const recent = [statisticRows, momentRows].map((rows) =>
    sliceRows(rows, Math.max(0, rows.count - MOST.standardised)),
  );
  const raw = await mapRows(engine, recent, (statistics, moments) => {
    const { surprisal, fault } = examine(statistics, moments);
    return tf.stack([surprisal.sum(0), surprisal.max(0), fault]);
  });
  const whole = channels.flatMap(({ field, isWhole }) => (isWhole ? [field] : []));
  return { examine, standardisers: fitStandardisers(raw, knowsFaults), whole };
}
