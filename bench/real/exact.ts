/** Exact posteriors of the two synthetic series, by Metropolis's method on their likelihoods. */
import { createRandom } from "posterity/training";

const DRAWS = 10_000;
const THINNING = 40;

/** One coordinate at a time, with steps that adapt during the first fifth. */
function metropolis(start: Record<string, number>, logDensity: (theta: number[]) => number): Record<string, number[]> {
  const { normal, uniform } = createRandom(1);
  let theta = Object.values(start);
  let current = logDensity(theta);
  const steps = theta.map(() => 0.01);
  const kept: number[][] = [];
  for (let sweep = -(DRAWS * THINNING) / 4; kept.length < DRAWS; sweep++) {
    const j = Math.abs(sweep) % theta.length;
    const proposal = theta.with(j, normal(theta[j], steps[j]));
    const proposed = logDensity(proposal);
    const isAccepted = Math.log(uniform()) < proposed - current;
    if (isAccepted) [theta, current] = [proposal, proposed];
    if (sweep < 0) steps[j] *= isAccepted ? 1.012 : 0.99;
    else if (sweep % THINNING === 0) kept.push(theta);
  }
  return Object.fromEntries(Object.keys(start).map((name, j) => [name, kept.map((draw) => draw[j])]));
}

const isWithin = (x: number, low: number, high: number): boolean => x > low && x < high;

export function tonePosterior(y: readonly number[]): Record<string, number[]> {
  function logDensity([frequency, amplitude, phase]: number[]): number {
    if (!isWithin(frequency, 5, 50) || !isWithin(amplitude, 0.5, 2) || !isWithin(phase, 0, 2 * Math.PI))
      return -Infinity;
    const wave = (i: number): number => amplitude * Math.sin((2 * Math.PI * frequency * i) / y.length + phase);
    return y.reduce((sum, value, i) => sum - (value - wave(i)) ** 2 / 2, 0);
  }
  // The chain starts at the best point of a grid, since it could not cross from one side lobe to the next.
  const grid = Array.from({ length: 449 * 6 }, (_, k) => [5.1 + Math.floor(k / 6) / 10, 1, 0.5 + (k % 6)]);
  const heights = grid.map(logDensity);
  const [frequency, amplitude, phase] = grid[heights.indexOf(Math.max(...heights))];
  return metropolis({ frequency, amplitude, phase }, logDensity);
}

export function settlingPosterior(y: readonly number[]): Record<string, number[]> {
  return metropolis({ push: 0, memory: 0.5, noise: 1 }, ([push, memory, noise]) => {
    if (!isWithin(memory, 0, 1) || !isWithin(noise, 0.02, 5)) return -Infinity;
    const squares = y.reduce((sum, value, t) => sum + (value - push - memory * (y[t - 1] ?? 0)) ** 2, 0);
    return -((push / 20) ** 2) / 2 - (y.length + 1) * Math.log(noise) - squares / (2 * noise ** 2);
  });
}
