import * as check from "../arguments.ts";
import { dormandPrince } from "./dormand-prince.ts";
import { rosenbrock } from "./rosenbrock.ts";
import type { Stepper, System } from "./stepper.ts";

export interface OdeOptions {
  /** The time of `initial`. Default 0. */
  readonly start?: number;
  /** Default 1e-6. */
  readonly relativeTolerance?: number;
  /** Default 1e-9. */
  readonly absoluteTolerance?: number;
  /** For each method. Default 100,000. */
  readonly maxSteps?: number;
  /** Goes straight to the implicit method, which saves the explicit one's `maxSteps`. Default false. */
  readonly stiff?: boolean;
}

/** The next step aims a little under the tolerance, and changes by a limited factor. */
const SAFETY = 0.9;
const MOST_GROWTH = 5;
/** The implicit method starts far below any transient, as shares of the span and of the start, and soon catches up. */
const FIRST_STIFF_STEP = { ofSpan: 1e-12, ofStart: 1e-14 };

interface Course {
  readonly start: number;
  readonly initial: readonly number[];
  readonly times: readonly number[];
  readonly maxSteps: number;
}

/** The state at each time, or else why the method stopped short. */
function integrate(stepper: Stepper, firstStep: number, course: Course): number[][] | string {
  const { start, initial, times, maxSteps } = course;
  const states: number[][] = [];
  let [t, step, steps] = [start, firstStep, 0];
  let [y, trial] = [[...initial], [...initial]];
  for (const target of times) {
    while (t < target) {
      if (t + step === t)
        return `no progress past t = ${t}. The solution diverges there, or the derivative yields NaN.`;
      if (++steps > maxSteps)
        return `no progress past t = ${t} in ${maxSteps} steps. The solution diverges, or changes too fast for this span. Raise maxSteps, or loosen the tolerances.`;
      const arrives = step >= target - t;
      const h = arrives ? target - t : step;
      const found = stepper.attempt(t, y, h, trial);
      const error = Number.isNaN(found) ? Infinity : found;
      const next = h * Math.min(MOST_GROWTH, Math.max(1 / MOST_GROWTH, SAFETY * error ** (-1 / stepper.order)));
      step = arrives && error <= 1 ? Math.max(step, next) : next;
      if (error > 1) continue;
      t = arrives ? target : t + h;
      [y, trial] = [trial, y];
      stepper.accept();
    }
    states.push([...y]);
  }
  return states;
}

/**
 * Solves y′ = derivative(t, y) with adaptive steps, and returns the state at each of `times`. Where the explicit method
 * cannot finish, as in a stiff system, an implicit one starts again from `initial`.
 */
export function solveOde(
  derivative: (t: number, y: readonly number[]) => readonly number[],
  initial: readonly number[],
  times: readonly number[],
  options: OdeOptions = {},
): number[][] {
  const { start = 0, relativeTolerance = 1e-6, absoluteTolerance = 1e-9, maxSteps = 100_000, stiff = false } = options;
  check.positive("solveOde", "relativeTolerance", relativeTolerance);
  check.positive("solveOde", "absoluteTolerance", absoluteTolerance);
  check.demand(typeof stiff === "boolean", "solveOde", "stiff must be true or false", stiff);
  for (const value of initial) check.finite("solveOde", "each initial value", value);
  const size = initial.length;
  const first = derivative(start, [...initial]);
  check.demand(first?.length === size, "solveOde", `the derivative must return ${size} numbers`, first?.length);
  let end = start;
  for (const time of times) {
    if (!(Number.isFinite(time) && time >= end))
      check.demand(false, "solveOde", `times must ascend from ${start}`, time);
    end = time;
  }
  const system: System = { derivative, first, relativeTolerance, absoluteTolerance };
  const course = { start, initial, times, maxSteps };
  // No test of stiffness cuts this short: a system may stop being stiff, and a result that it can reach must not change.
  const explicit = stiff ? undefined : integrate(dormandPrince(system), (end - start) / 1000, course);
  if (Array.isArray(explicit)) return explicit;
  const firstStep = Math.max(FIRST_STIFF_STEP.ofSpan * (end - start), FIRST_STIFF_STEP.ofStart * Math.abs(start));
  const implicit = integrate(rosenbrock(system), firstStep, course);
  if (Array.isArray(implicit)) return implicit;
  throw new RangeError(`solveOde: ${implicit}`);
}
