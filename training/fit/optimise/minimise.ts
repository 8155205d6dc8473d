/** The training loop: batches, the learning rate, validation and when to stop. */

import { pickRows, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { openStream } from "../../streams.ts";
import { createBatches, noiseFor, type Tables, type TrainingData } from "./batches.ts";
import type { Checkpoint } from "./checkpoint.ts";
import { type Compiler, tracingOn } from "./device.ts";
import { type Arrays, scalarsAt } from "./optimiser.ts";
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
  /** Goes on to the end, for a loss that a high learning rate disturbs by more than overfitting would. */
  readonly isPatient?: boolean;
}

export interface RunOptions extends TrainingData {
  readonly engine: Engine;
  /** What runs the step, in place of `engine`. */
  readonly compile?: Compiler | undefined;
  readonly checkpoint?: Checkpoint<Saved> | undefined;
  readonly onResume?: (step: number) => void;
  readonly objective: Objective;
  readonly validation: readonly Rows[];
  readonly schedule: Schedule;
  readonly seed: number;
  /** A validation loss to beat. A run that is far behind it when half done gives up. */
  readonly rival?: number | undefined;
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

const VALIDATIONS = 40;
/** Validations in a row that may be clearly worse than the best before the run ends. */
const PATIENCE = 6;
const HOPELESS = 0.6;
const MOST_SKIPPED_CALLS = 20;
/** The most that one row's loss counts above the median, so that no lone outlier decides a comparison. */
const WORST_EXCESS = 40;

/** A short warm-up, a plateau, and then a straight line down. */
function rateAt(share: number, peak: number): number {
  return peak * Math.min(share / 0.03, 1, 0.01 + (1 - share) / 0.7);
}

function meanLoss(losses: Float32Array): { mean: number; error: number } {
  const cap = losses.toSorted()[losses.length >> 1] + WORST_EXCESS;
  const capped = Array.from(losses, (loss) => (Number.isNaN(loss) ? cap : Math.min(loss, cap)));
  const { mean, sd } = computeMoments(capped);
  return { mean, error: sd / Math.sqrt(capped.length) };
}

/** All that a fit has come to, but for the optimiser's own state. */
interface Progress {
  step: number;
  /** Validations in a row that were clearly worse than the best, and calls in a row with no finite gradient. */
  stale: number;
  skipped: number;
  latest: { mean: number; error: number };
  best: Pick<Minimised, "values" | "validationLoss" | "step">;
}

export type Saved = { readonly progress: Progress; readonly state: Arrays } | { readonly fitted: Minimised };

/** Time that a kill may cost, beside which writing a checkpoint costs little. */
const SAVE_MILLISECONDS = 5000;

async function descend(options: RunOptions, saved: Saved | undefined): Promise<Minimised> {
  const {
    engine,
    compile = tracingOn(engine),
    objective,
    training,
    validation,
    schedule,
    seed,
    rival,
    checkpoint,
    onStep,
  } = options;
  const { noise } = objective;
  const generator = openStream(seed, "batches");
  const withNoise = (tables: Tables): Rows[] => [...tables, ...noiseFor(tables[0], noise, generator)];
  // A loss that depends on noise is averaged over several draws of it, to tell a small gain from chance.
  const { count: heldCount } = validation[0];
  const repeated = range(noise ? Math.max(heldCount, 8000) : heldCount).map((i) => i % heldCount);
  const held = withNoise(validation.map((rows) => pickRows(rows, repeated)));
  const { steps } = schedule;
  const batch = Math.min(schedule.batch, training[0].count);
  const batchAt = createBatches(options, {
    rows: STEPS_PER_CALL * batch,
    calls: steps / STEPS_PER_CALL,
    noise,
    seed,
    generator,
  });
  const interval = STEPS_PER_CALL * Math.ceil(Math.max(16, steps / VALIDATIONS) / STEPS_PER_CALL);
  const stepper = await openStepper(
    compile,
    objective,
    held.map(({ width }) => width),
    { ...schedule, batch, pairs: options.pairs?.length ?? 0 },
  );
  try {
    const latest = meanLoss(await stepper.losses(held));
    let now: Progress = {
      step: 0,
      stale: 0,
      skipped: 0,
      latest,
      best: { values: stepper.values(), validationLoss: latest.mean, step: 0 },
    };
    if (saved && "state" in saved) [now, stepper.state] = [saved.progress, saved.state];
    for (let savedAt = Date.now(); now.step < steps && now.stale < PATIENCE; ) {
      if (checkpoint && Date.now() - savedAt > SAVE_MILLISECONDS) {
        await checkpoint.save({ progress: now, state: stepper.state });
        savedAt = Date.now();
      }
      const tables = await batchAt(now.step / STEPS_PER_CALL);
      const scalars = range(STEPS_PER_CALL).flatMap((i) =>
        scalarsAt(now.step + i + 1, rateAt(Math.min(1, (now.step + i + 1) / steps), schedule.rate), schedule.decay),
      );
      now.step += STEPS_PER_CALL;
      // The average reaches back over about a tenth of the steps so far.
      const blend = Math.min(1, (10 * STEPS_PER_CALL) / now.step);
      now.skipped = (await stepper.advance(tables, scalars, blend)) ? 0 : now.skipped + 1;
      // The best weights so far are still good, and the caller may try a more restrained network.
      if (now.skipped > MOST_SKIPPED_CALLS && now.best.step > 0) return { ...now.best, overfits: true, diverged: true };
      if (now.skipped > MOST_SKIPPED_CALLS)
        throw new DivergenceError("Training diverged at once. Look for extreme values in the simulations.");
      onStep?.(Math.min(now.step, steps));
      if (now.step % interval !== 0 && now.step < steps) continue;
      now.latest = meanLoss(await stepper.losses(held));
      if (now.latest.mean < now.best.validationLoss)
        now.best = { values: stepper.values(), validationLoss: now.latest.mean, step: Math.min(now.step, steps) };
      now.stale = schedule.isPatient || now.latest.mean <= now.best.validationLoss + 0.02 ? 0 : now.stale + 1;
      if (rival !== undefined && 2 * now.step > steps && now.best.validationLoss > rival + HOPELESS) break;
    }
    const { best, latest: last } = now;
    if (!Number.isFinite(best.validationLoss))
      throw new DivergenceError("Training gave no finite loss. Look for extreme values in the simulations.");
    if (schedule.isPatient) return { ...best, overfits: false };
    const seen = meanLoss(await stepper.losses(withNoise(training.map((rows) => sliceRows(rows, 0, 10_000)))));
    const hasTurned = last.mean > best.validationLoss + 0.02;
    return {
      ...best,
      overfits: hasTurned || last.mean - seen.mean > Math.max(0.05, 2.5 * Math.hypot(last.error, seen.error)),
    };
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
export function holdOut(tables: readonly Rows[], most = 5000, share = 0.1): { training: Rows[]; validation: Rows[] } {
  const { count } = tables[0];
  const cut = count - Math.min(most, Math.ceil(count / (1 / share)));
  return {
    training: tables.map((rows) => sliceRows(rows, 0, cut)),
    validation: tables.map((rows) => sliceRows(rows, cut)),
  };
}
