export interface System {
  derivative(t: number, y: readonly number[]): readonly number[];
  /** The derivative at the initial state. */
  readonly first: readonly number[];
  readonly relativeTolerance: number;
  readonly absoluteTolerance: number;
}

/** A one-step method with an embedded estimate of its error. */
export interface Stepper {
  /** That error grows as this power of the step. */
  readonly order: number;
  /** Writes the state at t + h to `trial`, and returns its error in units of the tolerance. */
  attempt(t: number, y: readonly number[], h: number, trial: number[]): number;
  /** The last attempt has become the state. */
  accept(): void;
}

/** One element's error in units of the tolerance, over a step from `before` to `after`. */
export const scaleError = (system: System, error: number, before: number, after: number): number =>
  Math.abs(error) / (system.absoluteTolerance + system.relativeTolerance * Math.max(Math.abs(before), Math.abs(after)));
