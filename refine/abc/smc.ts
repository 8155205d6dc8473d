/**
 * Sequential Monte Carlo ABC (Del Moral, Doucet and Jasra 2012), which samples p(θ) · P(distance ≤ ε given θ). Each
 * round keeps the closer half of the particles, resamples them, and moves them by ABC-MCMC. The rest of the budget goes
 * to ABC-MCMC at the last ε.
 */

import { proposeJump } from "../../numerics/chains.ts";
import { fitMixture, type Mixture, mixtureLogDensity, sampleMixture, widenMixture } from "../../numerics/mixture.ts";
import { addLogDensities, batched, measureChange, type Point, resampleItems } from "../../numerics/points.ts";
import { computeQuantiles, normaliseLogWeights } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import { keepValid, listPoints, type Run } from "../budgeted-simulator.ts";
import type { Result, Setup } from "../method.ts";
import { adjustDraws, listChoices } from "./adjust.ts";
import { type Gate, SweepCounts, sweep } from "./sweep.ts";

/** Takes the latest runs, the live particles and the threshold. */
export type GateBuilder = (recent: readonly Run[], particles: readonly Run[], threshold: number) => Gate;

/** One particle for so many `runs` of the budget, within limits. The first batch is `pilot` times the population. */
const PARTICLES = { runs: 100, least: 40, most: 2000, pilot: 4 };
/**
 * The threshold stops falling once the rounds have spent `share` of the budget, or once the acceptance rate is below
 * `acceptance` and so low that the whole budget would give fewer than `hits` draws. It also stops where resampling
 * would copy each survivor more than `mostCopies` times.
 */
const STOP = { share: 0.55, acceptance: 0.05, hits: 3000, mostCopies: 10 };
/** A round ends at `moves` acceptances for each particle, or `most` sweeps. One in `localEvery` is a random walk. */
const SWEEPS = { moves: 0.8, most: 30, localEvery: 3 };
/** The independence proposal is wider than the particles, and more so where `few` or fewer of them differ. */
const WIDENING = { usual: 1.3, sparse: 1.6, few: 200 };
/** It has converged if enough draws differ, and the adjustment (or, with none, the last round) changed them little. */
const CONVERGED = { distinct: 100, adjustment: 0.7, lastRound: 0.15 };
/** A cap on the draws, which bounds the cost of the answer. */
const MOST_DRAWS = 10_000;

export async function smc(setup: Setup, buildGate: GateBuilder): Promise<Result & { counts: SweepCounts }> {
  const { simulator, space, start, generator, threshold: wanted, reporter } = setup;
  const budget = simulator.left;
  const size = Math.max(PARTICLES.least, Math.min(PARTICLES.most, Math.round(budget / PARTICLES.runs)));
  let recent = await simulator.simulateAllowed(start.sample(PARTICLES.pilot * size));
  let particles: Run[] = keepValid(recent).filter(({ distance }) => distance < Infinity);
  let [threshold, rounds, before] = [Infinity, 0, listPoints(particles)];
  const [logP, logQ] = [await space.prior.logDensity(before), await start.logDensity(before)];
  let logWeights = before.map((_, i) => logP[i] - logQ[i]);
  const counts = new SweepCounts();
  let gate: Gate;
  let proposal: Mixture;

  async function simulate(points: readonly Point[]): Promise<Run[]> {
    const runs = await simulator.simulate(points);
    recent = [...recent, ...runs].slice(-PARTICLES.pilot * size);
    return runs;
  }
  async function move(): Promise<void> {
    const others = listPoints(particles);
    // Few runs are accepted, so most sweeps use the independence proposal, whose every acceptance is a new draw.
    const isLocal = (counts.proposed / size) % SWEEPS.localEvery === SWEEPS.localEvery - 1;
    const propose = (point: Point): Point =>
      isLocal ? proposeJump(point, others, generator) : sampleMixture(proposal, 1, generator)[0];
    const hastings = batched((point) => -mixtureLogDensity(proposal, point));
    const logPrior = isLocal ? space.prior.logDensity : addLogDensities(space.prior.logDensity, hastings);
    particles = await sweep(particles, { threshold, gate, logPrior, counts, generator, propose, simulate });
  }
  for (let acceptance = 1; ; ) {
    const distances = particles.map(({ distance }) => distance);
    const [median] = computeQuantiles(distances, [0.5]);
    // Distances between counts tie, so the median may be the threshold itself.
    const lower = median < threshold ? median : Math.max(...distances.filter((each) => each < threshold));
    const next = Math.max(lower, wanted ?? -Infinity);
    const isSpent =
      budget - simulator.left > STOP.share * budget ||
      (wanted === undefined && acceptance < Math.min(STOP.acceptance, STOP.hits / budget));
    const wouldCollapse = distances.filter((each) => each <= next).length < size / STOP.mostCopies;
    if (rounds > 0 && (isSpent || !(next < threshold) || wouldCollapse)) break;
    [threshold, before] = [next, listPoints(particles)];
    const weights = normaliseLogWeights(distances.map((each, i) => (each <= threshold ? logWeights[i] : -Infinity)));
    particles = resampleItems(particles, size, generator, weights);
    logWeights = particles.map(() => 0);
    gate = buildGate(recent, particles, threshold);
    const live = listPoints([...new Set(particles)]);
    proposal = widenMixture(fitMixture(live, generator), live.length > WIDENING.few ? WIDENING.usual : WIDENING.sparse);
    const { accepted, simulated } = counts;
    const needsSweep = (): boolean => counts.accepted - accepted < SWEEPS.moves * size && simulator.left >= size;
    for (let sweeps = 0; sweeps < SWEEPS.most && needsSweep(); sweeps++) await move();
    acceptance = (counts.accepted - accepted) / (counts.simulated - simulated || 1);
    rounds++;
  }
  reporter.note?.(`The threshold is ${brief(threshold)}, after ${rounds} rounds.`);
  const states = [particles];
  // Bounded, since a gate or a prior that rejects everything would spend nothing.
  for (let sweeps = 0; simulator.left >= size && sweeps < (10 * budget) / size; sweeps++) {
    await move();
    states.push(particles);
  }
  const draws = keepValid(resampleItems(states.flat(), Math.min(MOST_DRAWS, states.length * size), generator));
  const [plain, distinctDraws] = [listPoints(draws), new Set(draws).size];
  const adjusted = await adjustDraws(setup, draws);
  const change = adjusted ? measureChange(plain, adjusted) : measureChange(before, plain);
  // Choices are never adjusted, so only the last round can say whether the threshold still blurs them.
  const choices = listChoices(setup);
  const pickChoices = (points: readonly Point[]): Point[] => points.map((point) => choices.map((j) => point[j]));
  const isWide =
    change > (adjusted ? CONVERGED.adjustment : CONVERGED.lastRound) ||
    (choices.length > 0 && measureChange(pickChoices(before), pickChoices(plain)) > CONVERGED.lastRound);
  const unsettled = [
    wanted !== undefined && threshold > wanted && `the threshold fell only to ${brief(threshold)}`,
    distinctDraws < CONVERGED.distinct && `only ${distinctDraws} of the draws differ`,
    wanted === undefined && isWide && "the threshold is still wide enough to blur the posterior",
  ];
  const acceptance = counts.accepted / counts.simulated;
  const diagnostics = { threshold, rounds, distinctDraws, acceptance, adjustment: adjusted ? change : null };
  return { points: adjusted ?? plain, unsettled, diagnostics, counts };
}
