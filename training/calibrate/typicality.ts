/** Fits the networks of the typicality check; `runtime/checks/typicality.ts` describes its score. */
import * as tf from "@tensorflow/tfjs";
import type { Rulers } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engine.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Reporter } from "../progress.ts";
import { columnOf, type Rows, sliceRows } from "../rows.ts";
import { quantilesOf } from "../statistics.ts";
import { mapRows } from "../trace/map-rows.ts";
import { CLUES } from "./fault-classifier.ts";
import { channelsOf } from "./faults.ts";
import { fitResemblance } from "./resemblance.ts";
import { fitSurprise } from "./surprise.ts";

export interface TypicalityOptions {
  readonly engine: Engine;
  readonly preprocessing: Preprocessing;
  /** Stored observations that play no part in calibration. */
  readonly observations: Rows;
  /** Stored observations to their scaled gists. */
  gistsOf(rows: Rows): Promise<Rows>;
  /** The most observations whose gists are affordable. */
  readonly mostGists?: number;
  readonly seed: number;
  readonly reporter: Reporter;
}

export interface TypicalityCheck {
  /** Digests [X, N] and scaled gists to a surprise and a residual for each value, and the log odds of a fault. */
  examine(digest: tf.Tensor, gist: tf.Tensor): Record<"surprise" | "residual" | "fault", tf.Tensor>;
  readonly rulers: Rulers;
  readonly whole: string[];
}

/** Spoiled copies of a few values are mostly ordinary ones, so a classifier would only cast doubt on good data. */
const LEAST_VALUES = 5;
/** A ruler under which a score of 0 never counts. */
const SILENT = { centre: 1000, scale: 1 };
const MOST_ROWS = 60_000;
/** Numbers in the largest table that is held. */
const MOST_VALUES = 2 ** 25;

/** Each score is 0 at its median and 1 at this quantile, which shares out the false alarms. Faults get the most. */
const ALARMS: Record<keyof Rulers, number> = { total: 0.997, peak: 0.997, fault: 0.984 };

export async function fitTypicality(options: TypicalityOptions): Promise<TypicalityCheck> {
  const { engine, preprocessing, gistsOf, seed, reporter } = options;
  const { layout, observation } = preprocessing;
  const { scale } = observation;
  const allDigests = await observation.digestRows(options.observations);
  const p = allDigests.width;
  const most = Math.ceil(
    Math.min(MOST_ROWS, options.mostGists ?? Infinity, MOST_VALUES / Math.max(layout.width, CLUES * p)),
  );
  const [x, digests] = [sliceRows(options.observations, 0, most), sliceRows(allDigests, 0, most)];
  const gists = await gistsOf(x);
  const surpriseOf = await fitSurprise(engine, scale, allDigests, seed, reporter);
  const channels = channelsOf(layout, x);
  const byDensity: TypicalityCheck["examine"] = (digest) => ({
    surprise: surpriseOf(scale(digest)),
    residual: digest.zerosLike(),
    fault: digest.slice([0], [1]).zerosLike().squeeze([0]),
  });
  const knowsFaults = p >= LEAST_VALUES;
  const examine = knowsFaults ? await fitResemblance(options, { x, digests, gists, channels, surpriseOf }) : byDensity;

  const recent = [digests, gists].map((rows) => sliceRows(rows, Math.max(0, rows.count - 10_000)));
  const raw = await mapRows(engine, recent, (digest, gist) => {
    const { surprise, fault } = examine(digest, gist);
    return tf.stack([surprise.sum(0), surprise.max(0), fault]);
  });
  const rulers = Object.entries(ALARMS).map(([key, share], j) => {
    if (key === "fault" && !knowsFaults) return [key, SILENT];
    const [centre, alarm] = quantilesOf(columnOf(raw, j), [0.5, share]);
    return [key, { centre, scale: Math.max(key === "fault" ? 1 : 0.1, alarm - centre) }];
  });
  return {
    examine,
    rulers: Object.fromEntries(rulers),
    whole: channels.flatMap(({ field, isWhole }) => (isWhole ? [field] : [])),
  };
}
