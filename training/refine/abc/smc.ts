/**
 * Sequential Monte Carlo ABC (Del Moral, Doucet and Jasra 2012). Each round keeps the closer half of the particles,
 * resamples them, and moves them by ABC-MCMC. What is left of the budget goes to ABC-MCMC at the last threshold.
 */
import { brief } from "../../../runtime/checks/finding.ts";
import { quantilesOf } from "../../statistics.ts";
import { type Run, type ValidRun, validRuns } from "../lab.ts";
import type { Result, Study } from "../method.ts";
import { jump } from "../numerics/chains.ts";
import { drawsOf, fitMixture, logDensityOf, type Mixture, widened } from "../numerics/mixture.ts";
import { batched, changeBetween, minus, type Point, picked, sumOf, weightsOf } from "../numerics/points.ts";
import { linearFit } from "../numerics/regression.ts";
import { allowedBy } from "../start.ts";
import { type Gate, Ledger, sweep } from "./sweep.ts";

/** Takes the latest runs, the live particles and the threshold. */
export type GateMaker = (recent: readonly Run[], particles: readonly Run[], threshold: number) => Gate;

/** The threshold stops falling once it has had this share of the budget, or once the whole would meet it so few times. */
const [SHARE_FOR_ROUNDS, LEAST_HITS] = [0.55, 3000];
const MOST_SWEEPS = 30;
const LEAST_DISTINCT = 100;

/** Moves each draw by the linear trend in its summaries (Beaumont, Zhang and Balding 2002), which undoes most of the threshold's blur. */
async function adjusted(
  { lab, space }: Study,
  draws: readonly ValidRun[],
  distinct: readonly ValidRun[],
): Promise<Point[] | undefined> {
  const { observed } = lab.summaries;
  const isInside = observed.every((value, j) =>
    [1, -1].every((side) => distinct.some(({ summary }) => side * (summary[j] - value) >= 0)),
  );
  if (lab.hasOwnDistance || !isInside || distinct.length < 10 * observed.length) return undefined;
  const trend = linearFit(
    distinct.map(({ summary }) => summary),
    distinct.map(({ point }) => point),
  );
  const here = trend(observed);
  return allowedBy(
    space.prior,
    draws.map(({ point, summary }) => minus(point, minus(trend(summary), here))),
  );
}

export async function smc(study: Study, gateFor: GateMaker): Promise<Result & { ledger: Ledger }> {
  const { lab, space, start, generator, threshold: wanted, reporter } = study;
  const budget = lab.left;
  const size = Math.max(40, Math.min(2000, Math.round(budget / 100)));
  let recent = await lab.simulate(await allowedBy(space.prior, start.sample(4 * size)));
  const first = validRuns(recent).filter(({ distance }) => distance < Infinity);
  const [above, below] = [
    await space.prior.logDensity(first.map(({ point }) => point)),
    await start.logDensity(first.map(({ point }) => point)),
  ];
  let particles: Run[] = first;
  let logWeights = first.map((_, i) => above[i] - below[i]);
  let [threshold, rounds, before] = [Infinity, 0, first.map(({ point }) => point)];
  const ledger = new Ledger();
  let gate: Gate;
  let cover: Mixture;

  const move = async (): Promise<void> => {
    const others = particles.map(({ point }) => point);
    const simulate = async (points: readonly Point[]): Promise<Run[]> => {
      const runs = await lab.simulate(points);
      recent = [...recent, ...runs].slice(-4 * size);
      return runs;
    };
    // Few runs are accepted, so most proposals are independent of their chain, which makes each of those a new draw.
    const isLocal = (ledger.proposed / size) % 3 === 2;
    const propose = (point: Point): Point =>
      isLocal ? jump(point, others, generator) : drawsOf(cover, 1, generator)[0];
    const logPrior = isLocal
      ? space.prior.logDensity
      : sumOf(
          space.prior.logDensity,
          batched((point) => -logDensityOf(cover, point)),
        );
    particles = await sweep(particles, { threshold, gate, logPrior, ledger, generator, propose, simulate });
  };
  for (let acceptance = 1; ; ) {
    const distances = particles.map(({ distance }) => distance);
    const [median] = quantilesOf(distances, [0.5]);
    // Counts tie, so the median may be the threshold itself.
    const lower = median < threshold ? median : Math.max(...distances.filter((each) => each < threshold));
    const next = Math.max(lower, wanted ?? -Infinity);
    const isSpent =
      budget - lab.left > SHARE_FOR_ROUNDS * budget ||
      (wanted === undefined && acceptance < Math.min(0.05, LEAST_HITS / budget));
    if (rounds > 0 && (isSpent || !(next < threshold) || distances.filter((each) => each <= next).length < size / 10))
      break;
    [threshold, before] = [next, particles.map(({ point }) => point)];
    particles = picked(
      particles,
      size,
      generator,
      weightsOf(distances.map((each, i) => (each <= threshold ? logWeights[i] : -Infinity))),
    );
    logWeights = particles.map(() => 0);
    gate = gateFor(recent, particles, threshold);
    const live = [...new Set(particles)].map(({ point }) => point);
    cover = widened(fitMixture(live, generator), live.length > 200 ? 1.3 : 1.6);
    const { accepted, simulated } = ledger;
    for (let sweeps = 0; sweeps < MOST_SWEEPS && ledger.accepted - accepted < 0.8 * size && lab.left >= size; sweeps++)
      await move();
    acceptance = (ledger.accepted - accepted) / (ledger.simulated - simulated || 1);
    rounds++;
  }
  reporter.note?.(`The threshold is ${brief(threshold)}, after ${rounds} rounds.`);
  const states = [particles];
  // Bounded, since a gate or a prior that rejects everything would spend nothing.
  for (let sweeps = 0; lab.left >= size && sweeps < (10 * budget) / size; sweeps++) {
    await move();
    states.push(particles);
  }
  const draws = validRuns(picked(states.flat(), Math.min(10_000, states.length * size), generator));
  const distinct = [...new Set(draws)];
  const plain = draws.map(({ point }) => point);
  const moved = await adjusted(study, draws, distinct);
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
      acceptance: ledger.accepted / ledger.simulated,
      adjustment: moved ? change : null,
    },
    ledger,
  };
}
