/** Scalar priors in unbounded coordinates, in double precision. */

export interface Axis {
  free(theta: number): number;
  bind(u: number): number;
  /** The prior's log density over `u`, up to a constant. */
  logPrior(u: number): number;
}

/** Beta(shape, shape), stretched over an interval. By default it is uniform. */
export const bounded = (low: number, high: number, shape = 1): Axis => ({
  free: (theta) => Math.log((theta - low) / (high - theta)),
  bind: (u) => low + (high - low) / (1 + Math.exp(-u)),
  logPrior: (u) => -shape * (Math.abs(u) + 2 * Math.log1p(Math.exp(-Math.abs(u)))),
});

export const gaussian = (mean: number, sd: number): Axis => ({
  free: (theta) => theta,
  bind: (u) => u,
  logPrior: (u) => -(((u - mean) / sd) ** 2) / 2,
});

/** The parameter whose logarithm has the prior `axis`. */
export const exponentiate = (axis: Axis): Axis => ({
  free: (theta) => axis.free(Math.log(theta)),
  bind: (u) => Math.exp(axis.bind(u)),
  logPrior: axis.logPrior,
});

export const logBounded = (low: number, high: number): Axis => exponentiate(bounded(Math.log(low), Math.log(high)));

/** A density cut off below 0. */
export const positive = (logDensity: (theta: number) => number): Axis => ({
  free: Math.log,
  bind: Math.exp,
  logPrior: (u) => logDensity(Math.exp(u)) + u,
});

export const positiveGaussian = (mean: number, sd: number): Axis => positive(gaussian(mean, sd).logPrior);
