/** Each record's predictive density under the posterior from all the others, by reweighting one set of draws. */

import { dot } from "../../numerics/cholesky.ts";
import { psis } from "../../numerics/psis.ts";
import { computeMoments, logSumExp } from "../../numerics/statistics.ts";
import { finiteOrNull } from "../../numerics/values.ts";
import type { LeftOut } from "../answer/answer.ts";
import { adapt, isReliable, type Weighed } from "./adapt.ts";
import type { Particles } from "./moves.ts";

/** The log posterior in unbounded coordinates, and the log-likelihood of each of the given records. */
export type Pointwise = (
  points: readonly Float64Array[],
  records: readonly number[],
) => Promise<{ logPosterior: Float64Array; terms: readonly ArrayLike<number>[] }>;

export interface LeaveOneOutOptions {
  /** Draws that are weighted towards the whole posterior. */
  readonly whole: Weighed;
  readonly records: number;
  readonly pointwise: Pointwise;
  readonly movable: readonly number[];
  fresh(): Promise<Particles>;
}

/** Each takes dozens of passes over all the records, so only the worst are adapted. */
const MOST_ADAPTED = 5;
/** Records whose terms are held at once. */
const BATCH = 500;

export async function leaveOneOut({
  whole,
  records,
  pointwise,
  movable,
  fresh,
}: LeaveOneOutOptions): Promise<LeftOut[]> {
  const { particles } = whole;
  const moments = particles.points.map((column) => computeMoments(column, whole.weights));
  const describe = (without: Weighed, term: ArrayLike<number>): LeftOut => {
    const shifts = without.particles.points.map((column, j) => {
      const mean = dot(without.weights, column);
      return moments[j].sd > 0 ? Math.abs(mean - moments[j].mean) / moments[j].sd : 0;
    });
    return {
      logPredictive: finiteOrNull(logSumExp(term, without.weights)),
      influence: finiteOrNull(Math.max(...shifts)),
      kHat: finiteOrNull(without.kHat),
    };
  };

  const results: LeftOut[] = [];
  let worst: { record: number; start: Weighed }[] = [];
  for (let first = 0; first < records; first += BATCH) {
    const batch = Array.from({ length: Math.min(BATCH, records - first) }, (_, i) => first + i);
    const { logPosterior, terms } = await pointwise(particles.points, batch);
    for (const [k, term] of terms.entries()) {
      const start = {
        particles,
        moves: [],
        ...psis(logPosterior.map((value, i) => value - term[i] - particles.logDensity[i])),
      };
      results.push(describe(start, term));
      if (isReliable(start)) continue;
      worst = [...worst, { record: batch[k], start }]
        .sort((a, b) => b.start.kHat - a.start.kHat)
        .slice(0, MOST_ADAPTED);
    }
  }
  for (const { record, start } of worst) {
    const landscape = async (
      points: readonly Float64Array[],
    ): Promise<Record<"logStart" | "logRatio", Float64Array>> => {
      const { logPosterior, terms } = await pointwise(points, [record]);
      return { logStart: logPosterior, logRatio: Float64Array.from(terms[0], (term) => -term) };
    };
    const target = async (points: readonly Float64Array[]): Promise<Float64Array> => {
      const { logStart, logRatio } = await landscape(points);
      return logStart.map((value, i) => value + logRatio[i]);
    };
    const without = await adapt(start, { target, landscape, movable, fresh, rounds: 3 });
    if (without !== start)
      results[record] = describe(without, (await pointwise(without.particles.points, [record])).terms[0]);
  }
  return results;
}
