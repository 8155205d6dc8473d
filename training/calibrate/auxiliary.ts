/** Trains the small auxiliary networks of the checks and the repair. */

import type { Rows } from "../../numerics/rows.ts";
import type { Schema } from "../../problem/schema.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { holdOut, minimise, type Schedule } from "../fit/optimise/minimise.ts";
import type { Objective } from "../fit/optimise/step.ts";
import type { Preprocessing } from "../fit/preprocess/preprocess.ts";
import type { Reporter } from "../progress.ts";
import { openStream } from "../streams.ts";
import { Weights } from "../tensors/weights.ts";

/** What every fit in this stage needs. */
export interface FitContext {
  readonly engine: Engine;
  readonly seed: number;
  readonly reporter: Reporter;
}

export interface ProblemContext extends FitContext {
  readonly schema: Schema;
  readonly preprocessing: Preprocessing;
}

/** Each network draws its first weights from a stream of its own. */
const STREAMS = { local: 1, surprisal: 2, residuals: 3, faults: 4, embedding: 5 };
/** The batch size, the peak learning rate and the most validation rows, unless a schedule gives its own. */
const DEFAULTS = { batch: 128, rate: 0.01, mostHeldOut: 1000 };

/** A fit takes `leastSteps`, and one more for every `rowsPerStep` rows of data, up to `mostSteps`. */
type AuxiliarySchedule = Record<"leastSteps" | "rowsPerStep" | "mostSteps", number> &
  Pick<Schedule, "decay" | "orthogonal"> &
  Partial<typeof DEFAULTS>;

export const createWeights = (seed: number, network: keyof typeof STREAMS): Weights =>
  new Weights(openStream(seed, "weights", STREAMS[network]));

/** Reports progress as `stage`, if given. Returns a function that runs a computation with the fitted weights. */
export async function fitAuxiliary(
  { engine, seed, reporter }: FitContext,
  objective: Objective,
  tables: readonly Rows[],
  settings: AuxiliarySchedule,
  stage?: string,
): Promise<<T>(compute: () => T) => T> {
  const { leastSteps, rowsPerStep, mostSteps, mostHeldOut, ...rest } = { ...DEFAULTS, ...settings };
  const schedule = { ...rest, steps: Math.round(Math.min(mostSteps, leastSteps + tables[0].count / rowsPerStep)) };
  const onStep = stage ? (step: number): void => reporter.progress?.(stage, step, schedule.steps) : undefined;
  const { values } = await minimise({ engine, objective, ...holdOut(tables, mostHeldOut), schedule, seed, onStep });
  return (compute) => objective.weights.frozen(values, compute);
}
