/** Receives news of long work. Both methods are optional. */
export interface Reporter {
  /** `done` of `total` units of `stage` are finished. */
  progress?(stage: string, done: number, total: number): void;
  /** A sentence worth keeping in a log. */
  note?(message: string): void;
}
