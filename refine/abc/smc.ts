/**
 * Sequential Monte Carlo ABC (Del Moral, Doucet and Jasra 2012). Each round keeps the closer half of the particles,
 * resamples them, and moves them by ABC-MCMC. What is left of the budget goes to ABC-MCMC at the last threshold.
 */

import { jump } from "../../numerics/chains.ts";
import { fitLeastSquares } from "../../numerics/least-squares.ts";
import { fitMixture, type Mixture, mixtureLogDensity, sampleMixture, widened } from "../../numerics/mixture.ts";
import { addLogDensities, batched, changeBetween, minus, type Point, resampleItems } from "../../numerics/points.ts";
import { computeQuantiles, normaliseLogWeights } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { type Run, type ValidRun, validRuns } from "../budgeted-simulator.ts";
import type { MethodInputs, Result } from "../method.ts";
import { allowedBy } from "../start.ts";
import { type Gate, SweepCounts, sweep } from "./sweep.ts";

/** Takes the latest runs, the live particles and the threshold. */
export type GateMaker = (recent: readonly Run[], particles: readonly Run[], threshold: number) => Gate;

/** The threshold stops falling once it has had this share of the budget, or once the whole would meet it so few times. */
const [SHARE_FOR_ROUNDS, LEAST_HITS] = [0.55, 3000];
const MOST_SWEEPS = 30;
const LEAST_DISTINCT = 100;

/** Moves each draw by the linear trend in its summaries (Beaumont, Zhang and Balding 2002), which undoes most of the threshold's blur. */
async function adjusted(
  { budgeted, space }: MethodInputs,
  draws: readonly ValidRun[],
  distinct: readonly ValidRun[],
): Promise<Point[] | undefined> {
  const { observed } = budgeted.summaries;
  const isInside = observed.every((value, j) =>
    [1, -1].every((side) => distinct.some(({ summary }) => side * (summary[j] - value) >= 0)),
  );
  if (budgeted.hasOwnDistance || !isInside || distinct.length < 10 * observed.length) return undefined;
  const { predict: trend } = fitLeastSquares(
    distinct.map(({ summary }) => summary),
    distinct.map(({ point }) => point),
  );
  const here = trend(observed);
  return allowedBy(
    space.prior,
    draws.map(({ point, summary }) => minus(point, minus(trend(summary), here))),
  );
}

export async function smc(context: MethodInputs, gateFor: GateMaker): Promise<Result & { counts: SweepCounts }> {
  const { budgeted, space, start, generator, threshold: wanted, reporter } = context;
  const budget = budgeted.left;
  const size = Math.max(40, Math.min(2000, Math.round(budget / 100)));
  let recent = await budgeted.simulate(await allowedBy(space.prior, start.sample(4 * size)));
  const first = validRuns(recent).filter(({ distance }) => distance < Infinity);
  const [above, below] = [
    await space.prior.logDensity(first.map(({ point }) => point)),
    await start.logDensity(first.map(({ point }) => point)),
  ];
  let particles: Run[] = first;
  let logWeights = first.map((_, i) => above[i] - below[i]);
  let [threshold, rounds, before] = [Infinity, 0, first.map(({ point }) => point)];
  const counts = new SweepCounts();
  let gate: Gate;
  let cover: Mixture;

  const move = async (): Promise<void> => {
    const others = particles.map(({ point }) => point);
    const simulate = async (points: readonly Point[]): Promise<Run[]> => {
      const runs = await budgeted.simulate(points);
      recent = [...recent, ...runs].slice(-4 * size);
      return runs;
    };
    // Few runs are accepted, so most proposals are independent of their chain, which makes each of those a new draw.
    const isLocal = (counts.proposed / size) % 3 === 2;
    const propose = (point: Point): Point =>
      isLocal ? jump(point, others, generator) : sampleMixture(cover, 1, generator)[0];
    const logPrior = isLocal
      ? space.prior.logDensity
      : addLogDensities(
          space.prior.logDensity,
          batched((point) => -mixtureLogDensity(cover, point)),
        );
    particles = await sweep(particles, { threshold, gate, logPrior, counts, generator, propose, simulate });
  };
  for (let acceptance = 1; ; ) {
    const distances = particles.map(({ distance }) => distance);
    const [median] = computeQuantiles(distances, [0.5]);
    // Counts tie, so the median may be the threshold itself.
    const lower = median < threshold ? median : Math.max(...distances.filter((each) => each < threshold));
    const next = Math.max(lower, wanted ?? -Infinity);
    const isSpent =
      budget - budgeted.left > SHARE_FOR_ROUNDS * budget ||
      (wanted === undefined && acceptance < Math.min(0.05, LEAST_HITS / budget));
    if (rounds > 0 && (isSpent || !(next < threshold) || distances.filter((each) => each <= next).length < size / 10))
      break;
    [threshold, before] = [next, particles.map(({ point }) => point)];
    particles = resampleItems(
      particles,
      size,
      generator,
      normaliseLogWeights(distances.map((each, i) => (each <= threshold ? logWeights[i] : -Infinity))),
    );
    logWeights = particles.map(() => 0);
    gate = gateFor(recent, particles, threshold);
    const live = [...new Set(particles)].map(({ point }) => point);
    cover = widened(fitMixture(live, generator), live.length > 200 ? 1.3 : 1.6);
    const { accepted, simulated } = counts;
    for (
      let sweeps = 0;
      sweeps < MOST_SWEEPS && counts.accepted - accepted < 0.8 * size && budgeted.left >= size;
      sweeps++
    )
      await move();
    acceptance = (counts.accepted - accepted) / (counts.simulated - simulated || 1);
    rounds++;
  }
  reporter.note?.(`The threshold is ${brief(threshold)}, after ${rounds} rounds.`);
  const states = [particles];
  // Bounded, since a gate or a prior that rejects everything would spend nothing.
  for (let sweeps = 0; budgeted.left >= size && sweeps < (10 * budget) / size; sweeps++) {
    await move();
    states.push(particles);
  }
  const draws = validRuns(resampleItems(states.flat(), Math.min(10_000, states.length * size), generator));
  const distinct = [...new Set(draws)];
  const plain = draws.map(({ point }) => point);
  const moved = await adjusted(context, draws, distinct);
  const change = moved ? changeBetween(plain, moved) : changeBetween(before, plain);
  const complaints = [
    wanted !== undefined && threshold > wanted && `the threshold fell only to ${brief(threshold)}`,
    distinct.length < LEAST_DISTINCT && `only ${distinct.length} of the draws differ`,
    wanted === undefined && change > (moved ? 0.7 : 0.15) && "the threshold is still wide enough to blur the posterior",
  ];
  return {
    points: moved ?? plain,
    unsettled: complaints.filter(Boolean).join(", and ") || undefined,
    diagnostics: {
      threshold,
      rounds,
      distinctDraws: distinct.length,
      acceptance: counts.accepted / counts.simulated,
      adjustment: moved ? change : null,
    },
    counts,
  };
}
