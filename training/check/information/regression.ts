/**
 * The information test with no simulator. A small network predicts the summary statistics m(θ) from the parameters. Under
 * the right posterior the truth and a draw are exchangeable, so x − m(draw) is no larger than x − m(truth), however poor
 * m is. For a posterior that is r times too wide, their squares are in the ratio 2r² − 1, as far as m can tell.
 */
import * as tf from "@tensorflow/tfjs";
import { computeColumnMoments, minus, rowsToPoints } from "../../../numerics/points.ts";
import { getRow, joinRows, type Pairs, type Rows, sliceRows } from "../../../numerics/rows.ts";
import { computeMean } from "../../../numerics/statistics.ts";
import type { FitContext } from "../../calibrate/auxiliary.ts";
import { fitPredictor } from "../../calibrate/typicality/residuals.ts";
import type { ObservationMap } from "../../fit/preprocess/observation.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import { compareAlong } from "./replicates.ts";

/** Gives the function from an observation and its true parameters to an estimate of log r. It learns m from `pairs`. */
export async function fitRegressionTest(
  context: FitContext,
  observation: ObservationMap,
  { theta, x }: Pairs,
): Promise<(tested: Pairs, statistics: Rows, draws: readonly Rows[]) => Promise<number[]>> {
  const { engine } = context;
  const scale = fitScaling(theta);
  const scaled = await mapRows(engine, [theta], (values) => scale(values).clipped);
  const predict = await fitPredictor(context, observation.scale, await observation.computeStatistics(x), scaled);
  return async (tested, statistics, draws) => {
    const points = draws.flatMap((own, i) => [sliceRows(tested.theta, i, i + 1), own]);
    const predictions = await mapRows(engine, [joinRows(points)], (values) => {
      const { mean, logPrecision } = predict(scale(values).clipped);
      return tf.concat([mean, logPrecision.mul(-2).exp()]);
    });
    const p = statistics.width;
    return draws.map(({ count }, i) => {
      const all = rowsToPoints(sliceRows(predictions, i * (count + 1), (i + 1) * (count + 1)));
      const [truth, ...means] = all.map((point) => point.slice(0, p));
      const variances = computeColumnMoments(all).mean.slice(p);
      const observed = [...getRow(statistics, i)];
      const estimates = means.map((mean, k) => {
        const others = means.toSpliced(k, 1);
        const directions = others.slice(1).map((other, j) => minus(other, others[j]));
        return compareAlong(directions, variances, minus(observed, mean), minus(observed, truth));
      });
      // The slope of log r in log √(2r² − 1) rises from ½ to 1. The map is made odd, so that it leaves no bias at r = 1.
      const half = computeMean(estimates);
      return (Math.sign(half) * Math.log((Math.exp(2 * Math.abs(half)) + 1) / 2)) / 2;
    });
  };
}
