/** Statistics of values on a circle, whose `low` and `high` are the same point. */
import type { Moments } from "./statistics.ts";

export interface Circle {
  readonly low: number;
  readonly high: number;
}

/** The same point, in [low, high). */
export function wrap({ low, high }: Circle, value: number): number {
  const wrapped = value - (high - low) * Math.floor((value - low) / (high - low));
  return wrapped < low || wrapped >= high ? low : wrapped;
}

/** The same point, within half a turn of `centre`. */
export const unwrap = ({ low, high }: Circle, centre: number, value: number): number =>
  value - (high - low) * Math.round((value - centre) / (high - low));

/** Keeps the sd finite where the values balance exactly. */
const LEAST_RESULTANT = 1e-6;

/** The direction of the mean resultant, in [low, high), and √(−2 log R) for its length R. Any weights sum to 1. */
export function computeCircularMoments(circle: Circle, values: ArrayLike<number>, weights?: Float64Array): Moments {
  const radians = (2 * Math.PI) / (circle.high - circle.low);
  // Measured from one of the values, and with 1 − cos in place of cos, so that a narrow spread keeps its digits.
  const origin = values[0];
  let [sine, versine] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    const [angle, weight] = [radians * (values[i] - origin), weights ? weights[i] : 1 / values.length];
    sine += weight * Math.sin(angle);
    versine += 2 * weight * Math.sin(angle / 2) ** 2;
  }
  const shortfall = Math.min(1 - LEAST_RESULTANT ** 2, Math.max(0, versine * (2 - versine) - sine * sine));
  return {
    mean: wrap(circle, origin + Math.atan2(sine, 1 - versine) / radians),
    sd: Math.sqrt(0 - Math.log1p(-shortfall)) / radians,
  };
}

/** The values, each within half a turn of their circular mean. */
export function unwrapAll(circle: Circle, values: Float32Array, weights?: Float64Array): Float32Array {
  const { mean } = computeCircularMoments(circle, values, weights);
  return Number.isNaN(mean) ? values : values.map((value) => unwrap(circle, mean, value));
}
