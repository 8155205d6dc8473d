/** What a second-opinion method is given, and what it gives back. */

import type { Generator } from "../numerics/generator.ts";
import type { Distribution, Point } from "../numerics/points.ts";
import type { Block } from "../numerics/rows.ts";
import type { Schema } from "../problem/schema.ts";
import type { Interval } from "../runtime/answer/answer.ts";
import type { Opinion } from "../runtime/checks/finding.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import type { Reporter } from "../training/progress.ts";
import type { BudgetedSimulator } from "./budgeted-simulator.ts";
import type { Space } from "./space.ts";

export interface Setup {
  readonly engine: Engine;
  readonly schema: Schema;
  /** The observation, as the graphs take it. */
  readonly inputs: Readonly<Record<string, Block>>;
  readonly space: Space;
  /** Where to look first: the prior, mixed with the trained model's posterior if there is one. */
  readonly start: Distribution;
  readonly simulator: BudgetedSimulator;
  readonly level: number;
  /** The distance at which ABC stops, if the user chose one. */
  readonly threshold?: number | undefined;
  readonly seed: number;
  readonly generator: Generator;
  readonly reporter: Reporter;
}

export interface Result {
  /** Equally weighted draws. */
  readonly points: readonly Point[];
  /** Each check of convergence gives `false`, or else the reason that it failed. */
  readonly unsettled: readonly (string | false)[];
  readonly diagnostics: Readonly<Record<string, unknown>>;
  readonly opinions?: readonly Opinion[];
  /** Intervals by quantity, which replace the credible intervals of the draws. */
  readonly intervals?: Readonly<Record<string, Interval>>;
  /** Summaries that the method found the simulator unable to match. The predictive check leaves them out. */
  readonly excused?: readonly number[];
}

export interface Method {
  /** Its default budget, and the least that it can work with, for this many parameters. */
  budget(parameters: number): { readonly usual: number; readonly least: number };
  /** Why it cannot take this problem, if so. */
  refusal?(schema: Schema): string | undefined;
  /** Past this many summaries, neighbouring ones are averaged. */
  readonly mostSummaries?: number;
  readonly takesThreshold?: boolean;
  readonly usesLikelihood?: boolean;
  run(setup: Setup): Promise<Result>;
}
