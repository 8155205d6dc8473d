/** What one observation's reference draws say of its posterior. Answers and calibration both go through here. */
import type { Summary } from "./answer.ts";
import { summarise } from "./marginal.ts";
import { sortFloats } from "./sort.ts";

/** The first reference points are balanced among themselves, and stand in for all where little accuracy is needed. */
export const PROBES = 32;

export interface Sketch {
  /** Each quantity's draws, in ascending order. */
  readonly sorted: readonly Float32Array[];
  readonly summaries: readonly Summary[];
  /** The mean of −log q over the probes, or 0 without a density. */
  readonly entropy: number;
  /** What the conformal trees split on: each set's and series' size, each median, each sd, and the entropy. */
  readonly place: Float32Array;
}

/** The first draws of each parameter, [parameters, PROBES], from draws [quantities, points]. */
export function probesOf(draws: Float32Array, parameters: number, points: number): Float32Array {
  const probes = new Float32Array(parameters * PROBES);
  for (let j = 0; j < parameters; j++) probes.set(draws.subarray(j * points, j * points + PROBES), j * PROBES);
  return probes;
}

/** Each parameter's mean and then each one's sd. They tell the checks where the posterior lies. */
export function gistOf(probes: Float32Array): Float32Array {
  const parameters = probes.length / PROBES;
  const gist = new Float32Array(2 * parameters);
  for (let j = 0; j < parameters; j++) {
    const { mean, sd } = summarise(probes.subarray(j * PROBES, (j + 1) * PROBES));
    gist[j] = mean || 0;
    gist[parameters + j] = Math.min(sd, 3e38) || 0;
  }
  return gist;
}

function entropyOf(logProbs: Float32Array | undefined): number {
  let [sum, count] = [0, 0];
  for (const value of logProbs ?? []) {
    if (!Number.isFinite(value)) continue;
    sum -= value;
    count++;
  }
  return sum / Math.max(1, count);
}

/** Sorts `draws`, which are [quantities, points], in place. `logProbs` are those of the probes. */
export function sketchOf(
  draws: Float32Array,
  points: number,
  sizes: readonly number[],
  logProbs: Float32Array | undefined,
): Sketch {
  const sorted = Array.from({ length: draws.length / points }, (_, j) =>
    sortFloats(draws.subarray(j * points, (j + 1) * points)),
  );
  const summaries = sorted.map(summarise);
  const entropy = entropyOf(logProbs);
  const place = [...sizes, ...summaries.map(({ median }) => median), ...summaries.map(({ sd }) => sd), entropy];
  return { sorted, summaries, entropy, place: Float32Array.from(place) };
}
