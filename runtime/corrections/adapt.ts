/** Searches the moves for those that bring k̂ under its limit, and confirms them on fresh draws. */
import { type Cloud, type Family, gradientMoves, type Landscape, type Move, momentMoves } from "./moves.ts";
import { kHatLimit, psis, type Smoothed } from "./psis.ts";

/** The log of an unnormalised density, at points in unbounded coordinates. */
export type Target = (points: readonly Float64Array[]) => Promise<ArrayLike<number>>;

export interface Weighed extends Smoothed {
  readonly cloud: Cloud;
  readonly moves: readonly Move[];
}

export interface Adaptation {
  readonly target: Target;
  readonly landscape: Landscape;
  /** The columns that may move. */
  readonly movable: readonly number[];
  /** New draws, from the same law as the first. */
  fresh(): Promise<Cloud>;
  /** How many moves may follow one another. */
  readonly rounds: number;
}

/** Smaller steps than these change the weights by less than the noise in k̂. */
const STEPS = [1, 1 / 4, 1 / 16];

export async function weighCloud(cloud: Cloud, target: Target, moves: readonly Move[] = []): Promise<Weighed> {
  const logTarget = await target(cloud.points);
  return { cloud, moves, ...psis(cloud.logDensity.map((value, i) => logTarget[i] - value)) };
}

export const isReliable = ({ kHat, weights }: Smoothed): boolean => kHat <= kHatLimit(weights.length);

async function bestMove(start: Weighed, families: readonly Family[], target: Target): Promise<Weighed> {
  let best = start;
  for (const move of families.flatMap((family) => STEPS.map(family))) {
    const cloud = await move.apply(start.cloud);
    const tried = cloud && (await weighCloud(cloud, target, [...start.moves, move]));
    if (tried && tried.kHat < best.kHat) best = tried;
  }
  return best;
}

/** Gives `start` again where no move helps. */
export async function adapt(
  start: Weighed,
  { target, landscape, movable, fresh, rounds }: Adaptation,
): Promise<Weighed> {
  if (isReliable(start) || movable.length === 0) return start;
  let best = start;
  // Going on a little past the limit leaves room for the noise of the confirmation.
  for (let round = 0; round < rounds && best.kHat > kHatLimit(start.weights.length) - 0.2; round++) {
    const before = best;
    best = await bestMove(best, momentMoves(best.cloud, best.weights, movable), target);
    if (best === before) break;
  }
  // The flow's field is that of the draws as they first were, so it does not follow other moves.
  if (!isReliable(best)) {
    const flowed = await bestMove(start, await gradientMoves(start.cloud, landscape, movable), target);
    if (flowed.kHat < best.kHat) best = flowed;
  }
  if (!isReliable(best)) return start;
  // The lowest of many noisy k̂ is too low, and the moves were fitted to these very draws.
  let cloud: Cloud | undefined = await fresh();
  for (const move of best.moves) cloud = cloud && (await move.apply(cloud));
  const confirmed = cloud && (await weighCloud(cloud, target, best.moves));
  return confirmed && isReliable(confirmed) ? confirmed : start;
}
