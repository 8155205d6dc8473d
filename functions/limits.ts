/** What one request may ask for. Every limit is checked before the work is done. */

import { InputError } from "../problem/errors.ts";
import { countValues } from "../problem/variables.ts";
import type { InferOptions } from "../runtime/answer/answer.ts";
import { resolveOptions } from "../runtime/answer/options.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import type { ModelLimits } from "../runtime/http/wire.ts";

export interface Limits {
  readonly bodyBytes: number;
  readonly draws: number;
  readonly rows: number;
  /** Rows × draws × quantities, which bounds a reply. */
  readonly values: number;
  /** Runs of the simulator, or evaluations of a likelihood, over all of a request's rows. */
  readonly runs: number;
  /** Requests that are answered at once, and that may wait for a turn. */
  readonly running: number;
  readonly waiting: number;
  /** The bytes of all the bodies that are held at once. */
  readonly heldBytes: number;
  /** Open versions, and the bytes of their bundles. */
  readonly cachedModels: number;
  readonly cachedBytes: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 2 ** 20,
  draws: 100_000,
  rows: 1000,
  values: 500_000,
  runs: 50_000,
  running: 4,
  waiting: 256,
  heldBytes: 2 ** 26,
  cachedModels: 32,
  cachedBytes: 2 ** 28,
};

export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name))
      throw new RangeError(`"${name}" is not a limit. The limits: ${Object.keys(DEFAULT_LIMITS).join(", ")}.`);
    if (!Number.isSafeInteger(value) || value < (name === "waiting" ? 0 : 1))
      throw new RangeError(`The limit "${name}" must be a whole number above 0, but got ${value}.`);
  }
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(entries) };
}

/** What work costs, in units of `Limits.values` or `Limits.rows`. */
const COST = {
  /** A row's summaries and intervals take as much memory as this many draws. */
  drawsPerRow: 25,
  /** An iterative sampler is bounded by its passes of the network, and not by its reply. */
  valuesPerPass: 2,
  passesPerRow: 4,
  /** However slow a sampler is, the default limits allow it the default 1,000 draws. */
  mostPerDraw: 500,
};
/** Tighter caps for densities and corrections, which cost more than draws. `observed` counts values over all rows. */
const MOST = { points: 10_000, correctedDraws: 10_000, correctedRows: 50, observed: 10_000 };

export function computeModelLimits(
  { parameters, derived, estimator, observation }: Manifest,
  limits: Limits,
): ModelLimits {
  const quantities = countValues(parameters) + countValues(derived);
  const perDraw = Math.max(quantities, Math.min(COST.mostPerDraw, COST.valuesPerPass * estimator.passes));
  const rowDraws = Math.floor(limits.values / perDraw);
  const draws = Math.min(limits.draws, rowDraws);
  const rowsByMemory = limits.values / quantities / COST.drawsPerRow;
  const rowsByWork = (COST.passesPerRow * limits.rows) / estimator.passes;
  const rows = Math.max(1, Math.floor(Math.min(limits.rows, rowsByMemory, rowsByWork)));
  const observed = observation.reduce(
    (sum, { length = 1, records }) => sum + (records ? records.max * countValues(records.fields) : length),
    0,
  );
  return {
    bodyBytes: limits.bodyBytes,
    draws,
    rows,
    rowDraws,
    points: Math.min(draws, MOST.points),
    correctedDraws: Math.min(draws, MOST.correctedDraws),
    correctedRows: Math.max(1, Math.min(rows, MOST.correctedRows, Math.floor(MOST.observed / observed))),
    runs: limits.runs,
  };
}

export function enforceLimits(limits: ModelLimits, rows: number, options: InferOptions): void {
  const { draws } = resolveOptions(options);
  const { runs = 0, correct, mode, predictive, prior } = options;
  if (runs > limits.runs) throw new InputError("runs", `"runs" may be ${limits.runs} at most, but got ${runs}.`);
  const costly = correct ? "a correction" : prior ? '"prior"' : predictive ? '"predictive"' : mode && '"mode"';
  const [mostRows, mostDraws] = costly ? [limits.correctedRows, limits.correctedDraws] : [limits.rows, limits.draws];
  const scope = costly ? `for this model with ${costly}` : "for this model";
  const rowRule = `There may be ${mostRows} "observations" at most ${scope}`;
  if (rows > mostRows) throw new InputError("observations", `${rowRule}, but there are ${rows}.`);
  if (draws > mostDraws)
    throw new InputError("draws", `"draws" may be ${mostDraws} at most ${scope}, but got ${draws}.`);
  if (rows * draws > limits.rowDraws) {
    const most = Math.floor(limits.rowDraws / rows);
    const rule = `Rows × "draws" may be ${limits.rowDraws} at most, so ${rows} rows allow ${most} draws`;
    throw new InputError("draws", `${rule}, but got ${draws}. With 0 draws you still get intervals and verdicts.`);
  }
}
