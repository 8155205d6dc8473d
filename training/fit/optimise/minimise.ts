/** The training loop: batches, the learning rate, validation and when to stop. */

import { pickRows, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { countHeldOut } from "../../simulate/validation.ts";
import { openStream } from "../../streams.ts";
import { createBatches, drawNoise, type SplitData, type Tables } from "./batches.ts";
import type { Checkpoint } from "./checkpoint.ts";
import { type Compiler, createCompiler } from "./device.ts";
import { type Arrays, computeStepScalars } from "./optimiser.ts";
import type { Objective } from "./step.ts";
import { openStepper, STEPS_PER_CALL } from "./stepper.ts";

export interface Schedule {
  readonly steps: number;
  readonly batch: number;
  /** The peak learning rate. */
  readonly rate: number;
  /** Decoupled weight decay. */
  readonly decay: number;
  /** Orthogonalise the updates of hidden matrices. That fits more closely, and overfits sooner. */
  readonly orthogonal?: boolean;
  /** Never stops early. It suits a loss that a high learning rate disturbs by more than overfitting would. */
  readonly isPatient?: boolean;
}

export interface RunOptions extends SplitData {
  readonly engine: Engine;
  /** What runs the step, in place of `engine`. */
  readonly compile?: Compiler | undefined;
  readonly checkpoint?: Checkpoint<Saved> | undefined;
  readonly onResume?: (step: number) => void;
  readonly objective: Objective;
  readonly schedule: Schedule;
  readonly seed: number;
  /** A fit that is far behind this validation loss when half done gives up. */
  readonly lossToBeat?: number | undefined;
  readonly onStep?: (step: number) => void;
}

export interface Minimised {
  /** The averaged weights that validated best, one array per declaration. */
  readonly values: Float32Array[];
  readonly validationLoss: number;
  readonly step: number;
  /** By the end, the training rows were fitted clearly better than the validation rows. */
  readonly overfits: boolean;
  /** The run ended early, because its gradients stopped being finite. */
  readonly diverged?: boolean;
}

export class DivergenceError extends Error {}

/**
 * Validations in a fit, and the fewest steps between two. A loss that depends on noise is averaged over at least
 * `noisyRows` draws of it, to tell a small gain from chance.
 */
const VALIDATION = { count: 40, leastInterval: 16, noisyRows: 8000 };
/**
 * A fit ends after `patience` validations in a row that are over `tolerance` worse than its best, when it is `hopeless`
 * behind the loss to beat, or after more than `skippedCalls` calls in a row with no finite gradient.
 */
const STOPPING = { patience: 6, tolerance: 0.02, hopeless: 0.6, skippedCalls: 20 };
/** A fit overfits if its first training `rows` beat validation by both this `gap` and this many standard `errors`. */
const OVERFITTING = { rows: 10_000, gap: 0.05, errors: 2.5 };
/** The learning rate rises over the first share of the steps, and falls over the last to `floor` of its peak. */
const RATE = { warmUp: 0.03, coolDown: 0.7, floor: 0.01 };
/** The most that one row's loss counts above the median, so that no lone outlier decides a comparison. */
const WORST_EXCESS = 40;

const rateAt = (share: number, peak: number): number =>
  peak * Math.min(share / RATE.warmUp, 1, RATE.floor + (1 - share) / RATE.coolDown);

function averageLosses(losses: Float32Array): { mean: number; error: number } {
  const cap = losses.toSorted()[losses.length >> 1] + WORST_EXCESS;
  const capped = Array.from(losses, (loss) => (Number.isNaN(loss) ? cap : Math.min(loss, cap)));
  const { mean, sd } = computeMoments(capped);
  return { mean, error: sd / Math.sqrt(capped.length) };
}

/** A fit's state, apart from the optimiser's own. */
interface Progress {
  step: number;
  /** Validations in a row that were clearly worse than the best, and calls in a row with no finite gradient. */
  stale: number;
  skipped: number;
  latest: { mean: number; error: number };
  best: Pick<Minimised, "values" | "validationLoss" | "step">;
}

export type Saved = { readonly progress: Progress; readonly state: Arrays } | { readonly fitted: Minimised };

/** The most work that a killed fit loses. Writing a checkpoint this often costs little. */
const SAVE_MILLISECONDS = 5000;

async function descend(options: RunOptions, saved: Saved | undefined): Promise<Minimised> {
  const {
    engine,
    objective,
    training,
    validation,
    schedule,
    seed,
    lossToBeat = Infinity,
    checkpoint,
    onStep,
  } = options;
  const { noise } = objective;
  const generator = openStream(seed, "batches");
  const withNoise = (tables: Tables): Rows[] => [...tables, ...drawNoise(tables[0], noise, generator)];
  const { count } = validation[0];
  const repeated = range(noise ? Math.max(count, VALIDATION.noisyRows) : count).map((i) => i % count);
  const heldOut = withNoise(validation.map((table) => pickRows(table, repeated)));
  const { steps } = schedule;
  const batch = Math.min(schedule.batch, training[0].count);
  const [rows, calls] = [STEPS_PER_CALL * batch, steps / STEPS_PER_CALL];
  const batchAt = createBatches(options, { rows, calls, noise, seed, generator });
  const interval =
    STEPS_PER_CALL * Math.ceil(Math.max(VALIDATION.leastInterval, steps / VALIDATION.count) / STEPS_PER_CALL);
  const sizes = { widths: heldOut.map(({ width }) => width), batch, pairs: options.pairs?.length ?? 0 };
  const stepper = await openStepper(options.compile ?? createCompiler(engine), objective, sizes, schedule.orthogonal);
  try {
    const latest = averageLosses(await stepper.losses(heldOut));
    const initial = { values: stepper.values(), validationLoss: latest.mean, step: 0 };
    let now: Progress = { step: 0, stale: 0, skipped: 0, latest, best: initial };
    if (saved && "state" in saved) [now, stepper.state] = [saved.progress, saved.state];
    for (let savedAt = Date.now(); now.step < steps && now.stale < STOPPING.patience; ) {
      if (checkpoint && Date.now() - savedAt > SAVE_MILLISECONDS) {
        await checkpoint.save({ progress: now, state: stepper.state });
        savedAt = Date.now();
      }
      const tables = await batchAt(now.step / STEPS_PER_CALL);
      const scalars = range(STEPS_PER_CALL).flatMap((i) =>
        computeStepScalars(
          now.step + i + 1,
          rateAt(Math.min(1, (now.step + i + 1) / steps), schedule.rate),
          schedule.decay,
        ),
      );
      now.step += STEPS_PER_CALL;
      // The average reaches back over about a tenth of the steps so far.
      const blend = Math.min(1, (10 * STEPS_PER_CALL) / now.step);
      now.skipped = (await stepper.advance(tables, scalars, blend)) ? 0 : now.skipped + 1;
      const hasDiverged = now.skipped > STOPPING.skippedCalls;
      // The best weights so far are still good, and the caller may try a more regularised network.
      if (hasDiverged && now.best.step > 0) return { ...now.best, overfits: true, diverged: true };
      if (hasDiverged)
        throw new DivergenceError("Training diverged at once. Look for extreme values in the simulations.");
      onStep?.(Math.min(now.step, steps));
      if (now.step % interval !== 0 && now.step < steps) continue;
      now.latest = averageLosses(await stepper.losses(heldOut));
      if (now.latest.mean < now.best.validationLoss)
        now.best = { values: stepper.values(), validationLoss: now.latest.mean, step: Math.min(now.step, steps) };
      const isNearBest = now.latest.mean <= now.best.validationLoss + STOPPING.tolerance;
      now.stale = schedule.isPatient || isNearBest ? 0 : now.stale + 1;
      if (2 * now.step > steps && now.best.validationLoss > lossToBeat + STOPPING.hopeless) break;
    }
    const { best, latest: last } = now;
    if (!Number.isFinite(best.validationLoss))
      throw new DivergenceError("Training gave no finite loss. Look for extreme values in the simulations.");
    if (schedule.isPatient) return { ...best, overfits: false };
    const sample = training.map((table) => sliceRows(table, 0, OVERFITTING.rows));
    const seen = averageLosses(await stepper.losses(withNoise(sample)));
    const leastGap = Math.max(OVERFITTING.gap, OVERFITTING.errors * Math.hypot(last.error, seen.error));
    const hasWorsened = last.mean > best.validationLoss + STOPPING.tolerance;
    return { ...best, overfits: hasWorsened || last.mean - seen.mean > leastGap };
  } finally {
    await stepper.release();
  }
}

/** A fit that resumes from its checkpoint ends exactly as it would have without the break. */
export async function minimise(options: RunOptions): Promise<Minimised> {
  const { checkpoint, onResume } = options;
  const saved = await checkpoint?.load();
  if (saved) onResume?.("fitted" in saved ? options.schedule.steps : saved.progress.step);
  if (saved && "fitted" in saved) return saved.fitted;
  const fitted = await descend(options, saved);
  await checkpoint?.save({ fitted });
  return fitted;
}

/** Sets the last `share` of each table, up to `most` rows, aside for validation. */
export function holdOut(
  tables: readonly Rows[],
  most?: number,
  share?: number,
): { training: Rows[]; validation: Rows[] } {
  const { count } = tables[0];
  const cut = count - countHeldOut(count, most, share);
  return {
    training: tables.map((rows) => sliceRows(rows, 0, cut)),
    validation: tables.map((rows) => sliceRows(rows, cut)),
  };
}
