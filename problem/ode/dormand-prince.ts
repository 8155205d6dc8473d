/** The explicit Dormand–Prince 5(4) method. Stored simulations rest on its results, so its arithmetic must not change. */
import { type Stepper, type System, scaleError } from "./stepper.ts";

/** The tableau's last row is also the fifth-order solution. */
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

export function dormandPrince(system: System): Stepper {
  const { derivative, first } = system;
  const size = first.length;
  const slopes = NODES.map(() => new Float64Array(size));
  slopes[0].set(first);
  return {
    order: 5,
    attempt(t, y, h, trial) {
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
        worst = Math.max(worst, scaleError(system, h * sum, y[i], trial[i]));
      }
      return worst;
    },
    accept: () => slopes[0].set(slopes[6]),
  };
}
