/**
 * Many short Metropolis chains, judged by R̂. Each step is a random walk's, or else an independent draw from a Gaussian
 * mixture, which crosses between modes and so weighs them. The mixture is refitted between rounds, and never within one.
 */

import { assessConvergence, type Convergence } from "../../../numerics/convergence.ts";
import {
  fitMixture,
  type Mixture,
  mixtureLogDensity,
  reweighMixture,
  sampleMixture,
} from "../../../numerics/mixture.ts";
import { type Point, type Points, pickOne, resampleItems } from "../../../numerics/points.ts";
import { addTails, EFFECTIVE_SIZE, OutOfRuns, type Sampling } from "./sampling.ts";

export const CHAINS = 16;
/** Vehtari, Gelman, Simpson, Carpenter and Bürkner's (2021) limits. */
const R_HAT_LIMIT = 1.01;
const LEAST_EFFECTIVE = 400;
/** Steps in the first round, and the factor by which each round is longer than the last. */
const ROUNDS = { first: 150, growth: 1.6 };
/** The chance of a random walk's step, and the acceptance rate that its length is tuned to between rounds. */
const WALK = { chance: 0.4, acceptance: 0.25 };
/** The draws that the mixture is refitted to, and the share that the first mixture keeps, so that no mode is forgotten. */
const REFIT = { draws: 2000, kept: 0.1 };

export interface Chained extends Convergence {
  readonly points: Points;
  readonly heights: readonly number[];
}

export const haveConverged = ({ rHat, effectiveSize }: Convergence): boolean =>
  rHat <= R_HAT_LIMIT && effectiveSize >= LEAST_EFFECTIVE;

/** Runs until the chains agree or the budget is spent, and gives the last whole round. */
export async function runChains({ target, generator }: Sampling, starts: Points, first: Mixture): Promise<Chained> {
  const at = [...starts];
  const now = Array.from(await target(at));
  let [fitted, length] = [first, 2 / Math.sqrt(at[0].length)];
  let last: Chained | undefined;
  for (let steps = ROUNDS.first; ; steps = Math.round(steps * ROUNDS.growth)) {
    const mixture = addTails([...reweighMixture(fitted, 1 - REFIT.kept), ...reweighMixture(first, REFIT.kept)]);
    const [chains, heights] = [at.map((): Point[] => []), at.map((): number[] => [])];
    let [walked, accepted] = [1, 0];
    try {
      for (let step = 0; step < steps; step++) {
        const isWalk = generator.uniform() < WALK.chance;
        const walk = (point: Point): Point =>
          pickOne(fitted, generator)
            .root.colour(generator.normals(point.length))
            .map((move, j) => point[j] + length * move);
        const proposals = isWalk ? at.map(walk) : at.map(() => sampleMixture(mixture, 1, generator)[0]);
        const proposed = await target(proposals);
        for (const [k, proposal] of proposals.entries()) {
          const hastings = isWalk ? 0 : mixtureLogDensity(mixture, at[k]) - mixtureLogDensity(mixture, proposal);
          const isAccepted = Math.log(generator.uniform()) < proposed[k] - now[k] + hastings;
          if (isAccepted) [at[k], now[k]] = [proposal, proposed[k]];
          if (isWalk) [walked, accepted] = [walked + 1, accepted + Number(isAccepted)];
          chains[k].push(at[k]);
          heights[k].push(now[k]);
        }
      }
    } catch (error) {
      if (error instanceof OutOfRuns && last) return last;
      throw error;
    }
    const isWarmUp = last === undefined;
    const { rHat, effectiveSize } = assessConvergence(chains);
    last = {
      points: chains.flat(),
      heights: heights.flat(),
      rHat: Number.isNaN(rHat) ? Infinity : rHat,
      effectiveSize: isWarmUp ? 0 : effectiveSize || 0,
    };
    if (haveConverged(last) && effectiveSize >= EFFECTIVE_SIZE) return last;
    fitted = fitMixture(
      resampleItems(
        chains.flatMap((chain) => chain.slice(steps >> 2)),
        REFIT.draws,
        generator,
      ),
      generator,
    );
    length *= Math.exp(4 * (accepted / walked - WALK.acceptance));
  }
}
