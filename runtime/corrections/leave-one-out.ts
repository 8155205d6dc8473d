/**
 * Leave-one-out by importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024). Weighting posterior draws by
 * 1 / p(xᵢ | θ) gives the posterior without record i, and so that record's predictive density.
 */

import { dot } from "../../numerics/cholesky.ts";
import { psis } from "../../numerics/psis.ts";
import { computeMoments, logSumExp } from "../../numerics/statistics.ts";
import { finiteOrNull } from "../../numerics/values.ts";
import type { LeftOut } from "../answer/answer.ts";
import { type Adaptation, adapt, isReliable, type Target, type Weighted } from "./adapt.ts";
import type { FlowDensities, Points } from "./moves.ts";

/** The log posterior in unbounded coordinates, and the log-likelihood of each of the given records. */
export type Pointwise = (
  points: Points,
  records: readonly number[],
) => Promise<{ logPosterior: Float64Array; terms: readonly ArrayLike<number>[] }>;

export interface LeaveOneOutOptions extends Pick<Adaptation, "movable" | "fresh"> {
  /** Draws that are weighted towards the whole posterior. */
  readonly whole: Weighted;
  readonly records: number;
  readonly pointwise: Pointwise;
}

/** Adapting to one record takes dozens of passes over all of them, so only the worst get it, and only a few moves. */
const MOST_ADAPTED = 5;
const ROUNDS = 3;
/** Records whose terms are in memory at once. */
const BATCH = 500;

export async function leaveOneOut(options: LeaveOneOutOptions): Promise<LeftOut[]> {
  const { whole, records, pointwise, movable, fresh } = options;
  const { particles } = whole;
  const moments = particles.points.map((column) => computeMoments(column, whole.weights));
  const describe = (without: Weighted, term: ArrayLike<number>): LeftOut => {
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
  let worst: { record: number; start: Weighted }[] = [];
  for (let first = 0; first < records; first += BATCH) {
    const batch = Array.from({ length: Math.min(BATCH, records - first) }, (_, i) => first + i);
    const { logPosterior, terms } = await pointwise(particles.points, batch);
    for (const [k, term] of terms.entries()) {
      const logRatios = logPosterior.map((value, i) => value - term[i] - particles.logDensity[i]);
      const start = { particles, moves: [], ...psis(logRatios) };
      results.push(describe(start, term));
      if (isReliable(start)) continue;
      worst.push({ record: batch[k], start });
      worst = worst.sort((a, b) => b.start.kHat - a.start.kHat).slice(0, MOST_ADAPTED);
    }
  }
  for (const { record, start } of worst) {
    const densities: FlowDensities = async (points) => {
      const { logPosterior, terms } = await pointwise(points, [record]);
      return { logStart: logPosterior, logRatio: Float64Array.from(terms[0], (term) => -term) };
    };
    const target: Target = async (points) => {
      const { logPosterior, terms } = await pointwise(points, [record]);
      return logPosterior.map((value, i) => value - terms[0][i]);
    };
    const without = await adapt(start, { target, densities, movable, fresh, rounds: ROUNDS });
    if (without !== start)
      results[record] = describe(without, (await pointwise(without.particles.points, [record])).terms[0]);
  }
  return results;
}
