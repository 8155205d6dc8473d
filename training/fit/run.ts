/** The training loop: batches, the learning rate, validation and when to stop. */
import type { Engine } from "../../runtime/engine.ts";
import type { Generator } from "../../runtime/generator.ts";
import { createRows, pickRows, type Rows, range, sliceRows } from "../rows.ts";
import { permutation, shuffle, streamOf } from "../streams.ts";
import { scalarsAt } from "./optimiser.ts";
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
}

export interface RunOptions {
  readonly engine: Engine;
  readonly objective: Objective;
  readonly training: readonly Rows[];
  readonly validation: readonly Rows[];
  readonly schedule: Schedule;
  readonly seed: number;
  /** A validation loss to beat. A run that is far behind it when half done gives up. */
  readonly rival?: number | undefined;
  readonly onStep?: (step: number) => void;
}

export interface Fitted {
  /** The averaged weights that validated best, one array per declaration. */
  readonly values: Float32Array[];
  readonly validationLoss: number;
  readonly step: number;
  /** By the end, the training rows were fitted clearly better than the validation rows. */
  readonly overfits: boolean;
  /** The run ended early, because its gradients stopped being finite. */
  readonly diverged?: boolean;
}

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
  const mean = capped.reduce((sum, loss) => sum + loss, 0) / capped.length;
  return { mean, error: Math.sqrt(capped.reduce((sum, loss) => sum + (loss - mean) ** 2, 0)) / capped.length };
}

/** Endless row numbers, reshuffled for each epoch. */
function epochs(count: number, generator: Generator): () => number {
  const order = permutation(count, generator);
  let cursor = 0;
  return () => {
    if (cursor === count) {
      shuffle(order, generator);
      cursor = 0;
    }
    return order[cursor++];
  };
}

export async function minimise({
  engine,
  objective,
  training,
  validation,
  schedule,
  seed,
  rival,
  onStep,
}: RunOptions): Promise<Fitted> {
  const generator = streamOf(seed, "batches");
  const withNoise = (tables: readonly Rows[]): Rows[] => {
    const { noise } = objective;
    const { count } = tables[0];
    return noise ? [...tables, createRows(count, noise, generator.normals(count * noise))] : [...tables];
  };
  // A loss that depends on noise is averaged over several draws of it, to tell a small gain from chance.
  const { count: heldCount } = validation[0];
  const repeated = range(objective.noise ? Math.max(heldCount, 8000) : heldCount).map((i) => i % heldCount);
  const held = withNoise(validation.map((rows) => pickRows(rows, repeated)));
  const { steps } = schedule;
  const batch = Math.min(schedule.batch, training[0].count);
  const nextRow = epochs(training[0].count, generator);
  const interval = STEPS_PER_CALL * Math.ceil(Math.max(16, steps / VALIDATIONS) / STEPS_PER_CALL);
  const stepper = await openStepper(
    engine,
    objective,
    held.map(({ width }) => width),
    { ...schedule, batch },
  );
  try {
    let latest = meanLoss(await stepper.losses(held));
    let best = { values: stepper.values(), validationLoss: latest.mean, step: 0 };
    for (let step = 0, stale = 0, skipped = 0; step < steps && stale < PATIENCE; ) {
      const indices = new Uint32Array(STEPS_PER_CALL * batch).map(nextRow);
      const scalars = range(STEPS_PER_CALL).flatMap((i) =>
        scalarsAt(step + i + 1, rateAt(Math.min(1, (step + i + 1) / steps), schedule.rate), schedule.decay),
      );
      step += STEPS_PER_CALL;
      // The average reaches back over about a tenth of the steps so far.
      const blend = Math.min(1, (10 * STEPS_PER_CALL) / step);
      skipped = (await stepper.advance(withNoise(training.map((rows) => pickRows(rows, indices))), scalars, blend))
        ? 0
        : skipped + 1;
      // The best weights so far are still good, and the caller may try a more restrained network.
      if (skipped > MOST_SKIPPED_CALLS && best.step > 0) return { ...best, overfits: true, diverged: true };
      if (skipped > MOST_SKIPPED_CALLS)
        throw new Error("Training diverged at once. Look for extreme values in the simulations.");
      onStep?.(Math.min(step, steps));
      if (step % interval !== 0 && step < steps) continue;
      latest = meanLoss(await stepper.losses(held));
      if (latest.mean < best.validationLoss)
        best = { values: stepper.values(), validationLoss: latest.mean, step: Math.min(step, steps) };
      stale = latest.mean <= best.validationLoss + 0.02 ? 0 : stale + 1;
      if (rival !== undefined && 2 * step > steps && best.validationLoss > rival + HOPELESS) break;
    }
    if (!Number.isFinite(best.validationLoss))
      throw new Error("Training gave no finite loss. Look for extreme values in the simulations.");
    const seen = meanLoss(await stepper.losses(withNoise(training.map((rows) => sliceRows(rows, 0, 10_000)))));
    const hasTurned = latest.mean > best.validationLoss + 0.02;
    return {
      ...best,
      overfits: hasTurned || latest.mean - seen.mean > Math.max(0.05, 2.5 * Math.hypot(latest.error, seen.error)),
    };
  } finally {
    await stepper.release();
  }
}

/** Sets the last tenth of each table, up to `most` rows, aside for validation. */
export function holdOut(tables: readonly Rows[], most = 5000): { training: Rows[]; validation: Rows[] } {
  const { count } = tables[0];
  const cut = count - Math.min(most, Math.ceil(count / 10));
  return {
    training: tables.map((rows) => sliceRows(rows, 0, cut)),
    validation: tables.map((rows) => sliceRows(rows, cut)),
  };
}
