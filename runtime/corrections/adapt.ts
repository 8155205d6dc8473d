/** Searches the moves for those that bring k̂ under its limit, and confirms them on fresh draws. */

import { kHatLimit, psis, type Smoothed } from "../../numerics/psis.ts";
import { type Family, type FlowDensities, gradientMoves, type Move, momentMoves, type Particles } from "./moves.ts";

/** The log of an unnormalised density, at points in unbounded coordinates. */
export type Target = (points: Particles["points"]) => Promise<ArrayLike<number>>;

export interface Weighted extends Smoothed {
  readonly particles: Particles;
  readonly moves: Move[];
}

export interface Adaptation {
  readonly target: Target;
  readonly densities: FlowDensities;
  /** The columns that may move. */
  readonly movable: readonly number[];
  /** New draws, from the same law as the first. */
  fresh(): Promise<Particles>;
  /** How many moves may follow one another. */
  readonly rounds: number;
}

/** Smaller steps than these change the weights by less than the noise in k̂. */
const STEPS = [1, 1 / 4, 1 / 16];
/** The search goes this far below the limit on k̂, which leaves room for the noise of the confirmation. */
const MARGIN = 0.2;

export async function weighParticles(particles: Particles, target: Target, moves: Move[] = []): Promise<Weighted> {
  const logTarget = await target(particles.points);
  return { particles, moves, ...psis(particles.logDensity.map((value, i) => logTarget[i] - value)) };
}

export const isReliable = ({ kHat, weights }: Smoothed): boolean => kHat <= kHatLimit(weights.length);

async function findBestMove(start: Weighted, families: readonly Family[], target: Target): Promise<Weighted> {
  let best = start;
  for (const move of families.flatMap((family) => STEPS.map(family))) {
    const particles = await move.apply(start.particles);
    const tried = particles && (await weighParticles(particles, target, [...start.moves, move]));
    if (tried && tried.kHat < best.kHat) best = tried;
  }
  return best;
}

/** Gives `start` again where no move helps. */
export async function adapt(start: Weighted, adaptation: Adaptation): Promise<Weighted> {
  const { target, densities, movable, fresh, rounds } = adaptation;
  if (isReliable(start) || movable.length === 0) return start;
  let best = start;
  for (let round = 0; round < rounds && best.kHat > kHatLimit(start.weights.length) - MARGIN; round++) {
    const before = best;
    best = await findBestMove(best, momentMoves(best.particles, best.weights, movable), target);
    if (best === before) break;
  }
  // The gradient flow is derived for the draws' original density, so it cannot follow another move.
  if (!isReliable(best)) {
    const flowed = await findBestMove(start, await gradientMoves(start.particles, densities, movable), target);
    if (flowed.kHat < best.kHat) best = flowed;
  }
  if (!isReliable(best)) return start;
  // The lowest of many noisy k̂ is too low, and the moves were fitted to these very draws.
  let particles: Particles | undefined = await fresh();
  for (const move of best.moves) particles = particles && (await move.apply(particles));
  const confirmed = particles && (await weighParticles(particles, target, best.moves));
  return confirmed && isReliable(confirmed) ? confirmed : start;
}
