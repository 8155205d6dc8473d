import * as check from "./arguments.ts";

export interface OdeOptions {
  /** The time of `initial`. Default 0. */
  readonly start?: number;
  /** Default 1e-6. */
  readonly relativeTolerance?: number;
  /** Default 1e-9. */
  readonly absoluteTolerance?: number;
  /** Default 100,000. */
  readonly maxSteps?: number;
}

/** The Dormand–Prince 5(4) tableau. Its last row is also the fifth-order solution. */
const NODES = [0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
const STAGES = [
  [],
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
/** The error grows as h⁵. The next step aims a little under the tolerance, and changes by a limited factor. */
const SAFETY = 0.9;
const MOST_GROWTH = 5;

/**
 * Solves y′ = derivative(t, y) with adaptive steps, and returns the state at each of `times`.
 * The method is explicit, so it does not suit stiff systems.
 */
export function solveOde(
  derivative: (t: number, y: readonly number[]) => readonly number[],
  initial: readonly number[],
  times: readonly number[],
  options: OdeOptions = {},
): number[][] {
  const { start = 0, relativeTolerance = 1e-6, absoluteTolerance = 1e-9, maxSteps = 100_000 } = options;
  check.positive("solveOde", "relativeTolerance", relativeTolerance);
  check.positive("solveOde", "absoluteTolerance", absoluteTolerance);
  for (const value of initial) check.finite("solveOde", "each initial value", value);
  const size = initial.length;
  let t = start;
  let y = [...initial];
  let trial = [...initial];
  const slopes = NODES.map(() => new Float64Array(size));
  const first = derivative(t, y);
  check.demand(first?.length === size, "solveOde", `the derivative must return ${size} numbers`, first?.length);
  slopes[0].set(first);

  /** Leaves the candidate state in `trial`, and returns its error in units of the tolerance. */
  const tryStep = (h: number): number => {
    for (let stage = 1; stage < 7; stage++) {
      for (let i = 0; i < size; i++) {
        let sum = 0;
        for (let j = 0; j < stage; j++) sum += STAGES[stage][j] * slopes[j][i];
        trial[i] = y[i] + h * sum;
      }
      const slope = derivative(t + NODES[stage] * h, trial);
      for (let i = 0; i < size; i++) slopes[stage][i] = slope[i];
    }
    let worst = 0;
    for (let i = 0; i < size; i++) {
      let sum = 0;
      for (let j = 0; j < 7; j++) sum += ERROR[j] * slopes[j][i];
      const allowed = absoluteTolerance + relativeTolerance * Math.max(Math.abs(y[i]), Math.abs(trial[i]));
      worst = Math.max(worst, Math.abs(h * sum) / allowed);
    }
    return Number.isNaN(worst) ? Infinity : worst;
  };

  let step = ((times.at(-1) ?? start) - start) / 1000;
  let steps = 0;
  return times.map((target) => {
    check.demand(Number.isFinite(target) && target >= t, "solveOde", `times must ascend from ${start}`, target);
    while (t < target) {
      if (++steps > maxSteps || t + step === t)
        throw new RangeError(`solveOde: no progress past t = ${t}. The system is stiff, diverges or yields NaN.`);
      const arrives = step >= target - t;
      const h = arrives ? target - t : step;
      const error = tryStep(h);
      const next = h * Math.min(MOST_GROWTH, Math.max(1 / MOST_GROWTH, SAFETY * error ** -0.2));
      step = arrives && error <= 1 ? Math.max(step, next) : next;
      if (error > 1) continue;
      t = arrives ? target : t + h;
      [y, trial] = [trial, y];
      slopes[0].set(slopes[6]);
    }
    return [...y];
  });
}
