/**
 * Draws from a density over unbounded coordinates. Adaptive Metropolis chains (Haario, Saksman and Tamminen 2001) find
 * the modes, and a Gaussian mixture is fitted to their draws. The chains that count then alternate independent proposals
 * from that mixture, which cross between modes and so weigh them, with a random walk. They do not adapt as they run.
 */

import { assessConvergence } from "../../numerics/convergence.ts";
import type { Generator } from "../../numerics/generator.ts";
import {
  fitGaussian,
  fitMixture,
  type Gaussian,
  type Mixture,
  mixtureLogDensity,
  reweighMixture,
  sampleMixture,
  widenMixture,
} from "../../numerics/mixture.ts";
import { nelderMead } from "../../numerics/nelder-mead.ts";
import { computeColumnMoments, type Point, type Points, pickOne, resampleItems } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";

type Target = (point: Point) => number;

/** Steps for each dimension, the steps between refits, and the acceptance rate that suits a random walk. */
const WARM_UP = { steps: 300, window: 50, acceptance: 0.25, gain: 0.15 };
/** A peak this many nats under the highest holds no mass to speak of. One within `sameSds` of a mode is that mode. */
const MODES = { depth: 12, sameSds: 3, searchSteps: 70 };
/** A round that has not converged refits the mixture to its own draws, and the next one is longer. */
const ROUNDS = { chains: 4, firstSteps: 500, growth: 1.6, most: 9, mostRHat: 1.02 };
/** Fitting the mixture costs more than most likelihoods do, so only a hard target gets a fine one. */
const FIT = { roughRounds: 3, rough: { draws: 600, components: 2 }, fine: { draws: 2000, components: 8 } };
/** The chance of a random walk's step, and a wide copy of the mixture that keeps chains from sticking in the tails. */
const PROPOSAL = { walk: 0.25, wideShare: 0.15, wideFactor: 2 };

/** Along each axis, a step that changes the log density by less than 1. */
function findScales(target: Target, point: Point): number[] {
  const height = target(point);
  return point.map((value, j) => {
    let step = 1;
    while (Math.abs(target(point.with(j, value + step)) - height) > 1) step /= 2;
    return step;
  });
}

/** The later half of a chain whose proposal follows the covariance of that half. */
function warmUp(target: Target, start: Point, generator: Generator): Points {
  const d = start.length;
  const variances = findScales(target, start).map((scale) => scale ** 2);
  const fitShape = (points: Points): Gaussian =>
    fitGaussian(
      points,
      points.map(() => 1),
      variances.map((variance) => variance / points.length),
    );
  const chain = [start];
  let [shape, height, scale] = [fitShape(chain), target(start), 1];
  for (let step = 1; step < WARM_UP.steps * d; step++) {
    const point = chain[step - 1];
    const proposal = shape.root.colour(generator.normals(d)).map((move, j) => point[j] + scale * move);
    const proposed = target(proposal);
    const isAccepted = Math.log(generator.uniform()) < proposed - height;
    if (isAccepted) height = proposed;
    chain.push(isAccepted ? proposal : point);
    scale *= Math.exp(WARM_UP.gain * (Number(isAccepted) - WARM_UP.acceptance));
    if (step % WARM_UP.window === 0) shape = fitShape(chain.slice(step / 2));
  }
  return chain.slice(chain.length / 2);
}

/** Draws about `start`, and about each other peak of like height that a search from `dispersed` ends on. */
function exploreModes(target: Target, start: Point, dispersed: Points, generator: Generator): Points[] {
  const modes = [warmUp(target, start, generator)];
  const least = Math.max(...modes[0].slice(-WARM_UP.window).map(target)) - MODES.depth;
  const steps = start.map(() => 1);
  for (const from of dispersed) {
    const { point, cost } = nelderMead((at) => -target(at), from, steps, MODES.searchSteps * start.length);
    const isKnown = (draws: Points): boolean => {
      const { mean, sd } = computeColumnMoments(draws);
      return point.every((value, j) => Math.abs(value - mean[j]) < MODES.sameSds * sd[j]);
    };
    if (-cost > least && !modes.some(isKnown)) modes.push(warmUp(target, point, generator));
  }
  return modes;
}

function runChain(target: Target, start: Point, fitted: Mixture, steps: number, generator: Generator): Points {
  const { walk, wideShare, wideFactor } = PROPOSAL;
  const mixture = [
    ...reweighMixture(fitted, 1 - wideShare),
    ...reweighMixture(widenMixture(fitted, wideFactor), wideShare),
  ];
  const d = start.length;
  let [point, height] = [start, target(start)];
  return sampleMixture(mixture, steps, generator).map((independent) => {
    const isWalk = generator.uniform() < walk;
    const move = isWalk && pickOne(fitted, generator).root.colour(generator.normals(d));
    const proposal = move ? move.map((value, j) => point[j] + (2 * value) / Math.sqrt(d)) : independent;
    const hastings = move ? 0 : mixtureLogDensity(mixture, point) - mixtureLogDensity(mixture, proposal);
    const proposed = target(proposal);
    if (Math.log(generator.uniform()) < proposed - height + hastings) [point, height] = [proposal, proposed];
    return point;
  });
}

export interface SamplerOptions {
  /** A point that is typical of the target, such as the parameters that made the data. */
  readonly start: Point;
  /** Where to search for other modes from. */
  readonly dispersed: Points;
  readonly effectiveSize: number;
}

/** Gives nothing unless the chains agree and reach the effective size. */
export function sampleDensity(target: Target, options: SamplerOptions, generator: Generator): Points | undefined {
  let chains = exploreModes(target, options.start, options.dispersed, generator);
  for (let round = 0; round < ROUNDS.most; round++) {
    const earlier = chains;
    const { draws, components } = round < FIT.roughRounds ? FIT.rough : FIT.fine;
    const mixture = fitMixture(resampleItems(earlier.flat(), draws, generator), generator, components);
    const steps = Math.round(ROUNDS.firstSteps * ROUNDS.growth ** round);
    // A chain starts in each mode, so that chains which cannot cross between modes disagree.
    chains = range(Math.max(ROUNDS.chains, earlier.length)).map((k) =>
      runChain(target, earlier[k % earlier.length].at(-1) as Point, mixture, steps, generator),
    );
    const { rHat, effectiveSize } = assessConvergence(chains);
    // The first round's mixture may have missed a tail, and its chains may start in a mode without mass.
    if (round > 0 && rHat < ROUNDS.mostRHat && effectiveSize >= options.effectiveSize) return chains.flat();
  }
  return undefined;
}
