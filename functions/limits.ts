/** What one request may ask for. Every limit is checked before the work is done. */

import { InputError } from "../problem/errors.ts";
import { countValues } from "../problem/variables.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import type { ModelLimits } from "../runtime/http/wire.ts";

export interface Limits {
  readonly bodyBytes: number;
  readonly draws: number;
  readonly rows: number;
  /** Rows × draws × quantities, which bounds a reply. */
  readonly values: number;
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

/** A row's summaries and intervals take as much memory as this many draws. */
const ROW_AS_DRAWS = 25;

/** However slow a sampler is, the default limits allow it the default 1,000 draws. */
const SLOWEST = 500;

export function limitsOf({ parameters, derived, estimator, observation }: Manifest, limits: Limits): ModelLimits {
  const quantities = countValues(parameters) + derived.length;
  // An iterative sampler is bounded by its work and not by its reply.
  const rowDraws = Math.floor(limits.values / Math.max(quantities, Math.min(SLOWEST, 2 * estimator.passes)));
  const draws = Math.min(limits.draws, rowDraws);
  const rows = Math.max(
    1,
    Math.min(
      limits.rows,
      Math.floor(Math.min(limits.values / quantities / ROW_AS_DRAWS, (4 * limits.rows) / estimator.passes)),
    ),
  );
  const observed = observation.reduce(
    (sum, { length = 1, records }) => sum + (records ? records.max * countValues(records.fields) : length),
    0,
  );
  return {
    bodyBytes: limits.bodyBytes,
    draws,
    rows,
    rowDraws,
    points: Math.min(draws, 10_000),
    correctedDraws: Math.min(draws, 10_000),
    correctedRows: Math.max(1, Math.min(rows, 50, Math.floor(10_000 / observed))),
  };
}

export function enforce(
  limits: ModelLimits,
  rows: number,
  { draws, correct }: { draws: number; correct?: string | undefined },
): void {
  const [mostRows, mostDraws] = correct ? [limits.correctedRows, limits.correctedDraws] : [limits.rows, limits.draws];
  const scope = correct ? "for this model with a correction" : "for this model";
  if (rows > mostRows)
    throw new InputError(
      "observations",
      `There may be ${mostRows} "observations" at most ${scope}, but there are ${rows}.`,
    );
  if (draws > mostDraws)
    throw new InputError("draws", `"draws" may be ${mostDraws} at most ${scope}, but got ${draws}.`);
  if (rows * draws > limits.rowDraws) {
    const most = Math.floor(limits.rowDraws / rows);
    throw new InputError(
      "draws",
      `Rows × "draws" may be ${limits.rowDraws} at most, so ${rows} rows allow ${most} draws, but got ${draws}. With 0 draws you still get intervals and verdicts.`,
    );
  }
}
