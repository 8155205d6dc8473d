/**
 * RODAS (Hairer and Wanner 1996), a linearly implicit method of order 4(3) for stiff systems. It is L-stable and stiffly
 * accurate. With the Jacobian J, each stage solves
 *
 *     (I / γh − J) kᵢ = f(t + αᵢh, y + Σ aᵢⱼkⱼ) + Σ cᵢⱼkⱼ / h + γᵢh ∂f/∂t
 *
 * The last stage's k is both the last term of the solution and its error.
 */
import { factoriseLu } from "../../numerics/lu.ts";
import { type Stepper, type System, scaleError } from "./stepper.ts";

const ALPHAS = [0, 0.386, 0.21, 0.63, 1, 1];
const GAMMAS = [0.25, -0.1043, 0.1035, -0.0362, 0, 0];
const FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
const A = [
  [],
  [1.544],
  [0.9466785280815826, 0.2557011698983284],
  [3.314825187068521, 2.896124015972201, 0.9986419139977817],
  FIFTH,
  [...FIFTH, 1],
];
const C = [
  [],
  [-5.6688],
  [-2.430093356833875, -0.2063599157091915],
  [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
  [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
  [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
];
/** A difference's length, as a share of its variable's size. It balances rounding against a second-order formula's error. */
const DIFFERENCE = 1e-5;

/** The slope of `f` at 0. It is one-sided, so that no concentration is made negative, and exact for mass action. */
function differentiate(f: (shift: number) => readonly number[], here: Float64Array, shift: number): Float64Array {
  // Copied, since a derivative may reuse its array.
  const near = Float64Array.from(f(shift));
  const far = f(2 * shift);
  return near.map((value, i) => (4 * (value - here[i]) - (far[i] - here[i])) / (2 * shift));
}

export function rosenbrock(system: System): Stepper {
  const { derivative, absoluteTolerance } = system;
  /** The derivative and the Jacobian's columns, which a rejected step leaves valid. */
  let linearised: { slope: Float64Array; columns: Float64Array[] } | undefined;

  function linearise(t: number, y: readonly number[]): NonNullable<typeof linearised> {
    const slope = Float64Array.from(derivative(t, y));
    const columns = y.map((value, j) => {
      const shift = DIFFERENCE * Math.max(Math.abs(value), absoluteTolerance) * (value < 0 ? -1 : 1);
      return differentiate((by) => derivative(t, y.with(j, value + by)), slope, shift);
    });
    return { slope, columns };
  }

  return {
    order: 4,
    attempt(t, y, h, trial) {
      linearised ??= linearise(t, y);
      const { slope, columns } = linearised;
      const { sign, solve } = factoriseLu(
        y.map((_, i) => slope.map((_, j) => (i === j ? 1 / (GAMMAS[0] * h) : 0) - columns[j][i])),
      );
      // The step is too long for some growing mode, which the method would damp as if it decayed.
      if (!(sign > 0)) return Infinity;
      // Rounded to a shift that t can take exactly.
      const pause = t + Math.max(DIFFERENCE * h, Number.EPSILON * Math.abs(t)) - t;
      const drift = differentiate((by) => derivative(t + by, y), slope, pause);
      const stages: Float64Array[] = [];
      const combine = (weights: readonly number[], i: number): number =>
        weights.reduce((sum, weight, j) => sum + weight * stages[j][i], 0);
      for (const [stage, alpha] of ALPHAS.entries()) {
        for (let i = 0; i < y.length; i++) trial[i] = y[i] + combine(A[stage], i);
        const f = stage === 0 ? slope : derivative(t + alpha * h, trial);
        stages.push(solve(drift.map((value, i) => f[i] + combine(C[stage], i) / h + GAMMAS[stage] * h * value)));
      }
      let worst = 0;
      for (const [i, error] of stages[ALPHAS.length - 1].entries()) {
        trial[i] += error;
        worst = Math.max(worst, Number.isFinite(trial[i]) ? scaleError(system, error, y[i], trial[i]) : Infinity);
      }
      return worst;
    },
    accept() {
      linearised = undefined;
    },
  };
}
