import type { Block, Engine } from "../../runtime/engine.ts";
import { T } from "../network/layers.ts";
import { createRows, pickRows, type Rows, range, sliceRows } from "../rows.ts";
import { permutation, shuffle, streamOf } from "../streams.ts";
import { OBSERVATIONS } from "../trace/axes.ts";
import { blockOf } from "../trace/map-rows.ts";
import { trace } from "../trace/trace.ts";
import { type Arrays, createOptimiser, SCALARS, scalarsAt } from "./optimiser.ts";
import { averageKey, type Objective, rowLosses, trainingSteps } from "./step.ts";

export interface Schedule {
  readonly steps: number;
  readonly batch: number;
  /** The peak learning rate. */
  readonly rate: number;
  /** Decoupled weight decay. */
  readonly decay: number;
}

export interface RunOptions {
  readonly engine: Engine;
  readonly objective: Objective;
  readonly training: readonly Rows[];
  readonly validation: readonly Rows[];
  readonly schedule: Schedule;
  readonly seed: number;
}

export interface Fitted {
  /** The averaged weights that validated best, one array per declaration. */
  readonly values: Float32Array[];
  readonly validationLoss: number;
  readonly step: number;
}

/** A fit that can pause, so that rivals can be compared part-way and the winner loses no work. */
export interface Run {
  /** Trains until `share` of the schedule is done, or until validation has stopped improving. */
  advance(share: number, onStep?: (step: number) => void): Promise<Fitted>;
  release(): Promise<void>;
}

/** The state crosses into the engine and back on each call, so several steps share one. */
const STEPS_PER_CALL = 4;
const VALIDATIONS = 40;
/** Validations in a row that may be clearly worse than the best before the run ends. */
const PATIENCE = 6;
const VALIDATION_CHUNK = 512;
const MOST_SKIPPED_CALLS = 20;

/** A short warm-up, a plateau, and then a straight line down. */
function rateAt(share: number, peak: number): number {
  return peak * Math.min(share / 0.03, 1, 0.01 + (1 - share) / T("cool", 0.7));
}

const flat = (data: Float32Array): Block => ({ data, dims: [data.length] });
const mapValues = <A, B>(record: Record<string, A>, map: (value: A) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
const numbered = <A>(values: readonly A[]): Record<string, A> => Object.fromEntries(values.map((v, i) => [`table${i}`, v]));

export async function startRun({ engine, objective, training, validation, schedule, seed }: RunOptions): Promise<Run> {
  const optimiser = createOptimiser(objective.weights.declarations);
  const weightsIn = (state: Arrays, rename: (key: string) => string): Arrays =>
    Object.fromEntries(optimiser.weightKeys.map((key) => [key, state[rename(key)]]));
  let state: Arrays = { ...optimiser.initial };
  for (const key of optimiser.weightKeys) state[averageKey(key)] = state[key];

  const generator = streamOf(seed, "batches");
  const withNoise = (tables: readonly Rows[]): Rows[] => {
    const { noise } = objective;
    const { count } = tables[0];
    return noise ? [...tables, createRows(count, noise, generator.normals(count * noise))] : [...tables];
  };
  const held = withNoise(validation);
  const batch = Math.min(schedule.batch, training[0].count);
  const lengthOf = (data: Float32Array): number[] => [data.length];
  const tablesIn = <A>(inputs: Record<string, A>): A[] => held.map((_, i) => inputs[`table${i}`]);

  const stepShapes: Record<string, number[]> = {
    ...mapValues(state, lengthOf),
    ...numbered(held.map(({ width }) => [STEPS_PER_CALL, batch, width])),
    scalars: [STEPS_PER_CALL, SCALARS],
    blend: [1],
  };
  const stepper = await engine.open(
    trace(stepShapes, (inputs) => {
      const { scalars, blend } = inputs;
      const next = trainingSteps(objective, optimiser, { state: inputs, batches: tablesIn(inputs), scalars, blend });
      return { health: next.health, ...Object.fromEntries(Object.keys(state).map((key) => [`next_${key}`, next.state[key]])) };
    }),
  );
  const validationShapes = {
    ...mapValues(weightsIn(state, averageKey), lengthOf),
    ...numbered(held.map(({ width }) => [OBSERVATIONS, width])),
  };
  const validator = await engine.open(
    trace(validationShapes, (inputs) => ({ losses: rowLosses(objective, optimiser, inputs, tablesIn(inputs)) })),
  );

  let step = 0;
  async function validate(): Promise<Fitted> {
    const averaged = weightsIn(state, averageKey);
    let total = 0;
    for (let start = 0; start < held[0].count; start += VALIDATION_CHUNK) {
      const tables = held.map((rows) => blockOf(sliceRows(rows, start, start + VALIDATION_CHUNK)));
      const { losses } = await validator.run({ ...mapValues(averaged, flat), ...numbered(tables) });
      for (const loss of losses.data) total += loss;
    }
    if (T("verbose", 0)) process.stderr.write(` ${(total / held[0].count).toFixed(3)}`);
    return { values: optimiser.arraysOf(averaged), validationLoss: total / held[0].count, step };
  }

  const order = permutation(training[0].count, generator);
  let cursor = 0;
  function nextRow(): number {
    if (cursor === order.length) {
      shuffle(order, generator);
      cursor = 0;
    }
    return order[cursor++];
  }

  let skipped = 0;
  async function call(): Promise<void> {
    const indices = new Uint32Array(STEPS_PER_CALL * batch).map(nextRow);
    const tables = withNoise(training.map((rows) => pickRows(rows, indices)));
    const scalars = range(STEPS_PER_CALL).flatMap(() => {
      step++;
      return scalarsAt(step, rateAt(Math.min(1, step / schedule.steps), schedule.rate), schedule.decay);
    });
    const outputs = await stepper.run({
      ...mapValues(state, flat),
      ...numbered(tables.map(({ data, width }) => ({ data, dims: [STEPS_PER_CALL, batch, width] }))),
      scalars: { data: Float32Array.from(scalars), dims: [STEPS_PER_CALL, SCALARS] },
      // The average reaches back over about a tenth of the steps so far.
      blend: flat(Float32Array.of(Math.min(1, (T("ema", 10) * STEPS_PER_CALL) / step))),
    });
    if (Number.isFinite(outputs.health.data[0])) {
      state = Object.fromEntries(Object.keys(state).map((key) => [key, outputs[`next_${key}`].data]));
      skipped = 0;
    } else if (++skipped > MOST_SKIPPED_CALLS) {
      throw new Error("Training diverged: its gradients are not finite. Look for extreme values in the simulations.");
    }
  }

  let best = await validate();
  let stale = 0;
  const interval = STEPS_PER_CALL * Math.ceil(Math.max(16, schedule.steps / VALIDATIONS) / STEPS_PER_CALL);
  return {
    async advance(share, onStep) {
      const target = Math.ceil(share * schedule.steps);
      while (step < target && stale < T("patience", PATIENCE)) {
        await call();
        onStep?.(Math.min(step, schedule.steps));
        if (step % interval !== 0 && step < target) continue;
        const latest = await validate();
        if (latest.validationLoss < best.validationLoss || !Number.isFinite(best.validationLoss)) best = latest;
        stale = latest.validationLoss <= best.validationLoss + 0.01 ? 0 : stale + 1;
      }
      return best;
    },
    async release() {
      await stepper.release();
      await validator.release();
    },
  };
}

/** Runs a whole schedule. */
export async function fit(options: RunOptions, onStep?: (step: number) => void): Promise<Fitted> {
  const run = await startRun(options);
  try {
    return await run.advance(1, onStep);
  } finally {
    await run.release();
  }
}

/** Sets the last tenth of each table aside for validation. */
export function holdOut(tables: readonly Rows[], most = 10_000): { training: Rows[]; validation: Rows[] } {
  const { count } = tables[0];
  const cut = count - Math.min(most, Math.ceil(count / 10));
  return { training: tables.map((rows) => sliceRows(rows, 0, cut)), validation: tables.map((rows) => sliceRows(rows, cut)) };
}
