import { type Block, type Rows, range, sliceRows, toBlock } from "../../../numerics/rows.ts";
import { OBSERVATIONS } from "../../tensors/tracer/axes.ts";
import type { Compiler } from "./device.ts";
import { type Arrays, createOptimiser, mapValues, SCALARS } from "./optimiser.ts";
import { averageKey, type Objective, rowLosses, trainingSteps } from "./step.ts";

/** The state crosses into the engine and back on each call, so several steps share one. */
export const STEPS_PER_CALL = 4;

/** The traced training step on an engine, with the state that it carries from call to call. */
export interface Stepper {
  /** Takes `STEPS_PER_CALL` batches. Where a gradient is not finite, it keeps the old state and gives false. */
  advance(tables: readonly Rows[], scalars: readonly number[], blend: number): Promise<boolean>;
  /** Each row's loss under the averaged weights. */
  losses(tables: readonly Rows[]): Promise<Float32Array>;
  /** The averaged weights, one array per declaration. */
  values(): Float32Array[];
  /** All that it carries, which a checkpoint keeps. */
  state: Arrays;
  release(): Promise<void>;
}

const flatBlock = (data: Float32Array): Block => ({ data, dims: [data.length] });
const flatShape = (data: Float32Array): number[] => [data.length];
const nameTables = <A>(values: readonly A[]): Record<string, A> =>
  Object.fromEntries(values.map((v, i) => [`table${i}`, v]));

export async function openStepper(
  compile: Compiler,
  objective: Objective,
  { widths, batch, pairs }: { readonly widths: readonly number[]; readonly batch: number; readonly pairs: number },
  orthogonal = false,
): Promise<Stepper> {
  const optimiser = createOptimiser(objective.weights.declarations, orthogonal);
  const initial: Arrays = { ...optimiser.initial };
  for (const key of optimiser.weightKeys) initial[averageKey(key)] = initial[key];
  const pickAverages = (state: Arrays): Arrays =>
    Object.fromEntries(optimiser.weightKeys.map((key) => [key, state[averageKey(key)]]));
  const pickTables = <A>(inputs: Record<string, A>, count = widths.length): A[] =>
    range(count).map((i) => inputs[`table${i}`]);
  // The same tables again for each side of each paired set.
  const allWidths = range(1 + 2 * pairs).flatMap(() => widths);

  const stepShapes: Record<string, number[]> = {
    ...mapValues(initial, flatShape),
    ...nameTables(allWidths.map((width) => [STEPS_PER_CALL, batch, width])),
    scalars: [STEPS_PER_CALL, SCALARS],
    blend: [1],
  };
  const training = await compile(stepShapes, (inputs) => {
    const { scalars, blend } = inputs;
    const batches = pickTables(inputs, allWidths.length);
    const { health, state } = trainingSteps(objective, optimiser, { state: inputs, batches, pairs, scalars, blend });
    return { health, ...Object.fromEntries(Object.keys(initial).map((key) => [`next_${key}`, state[key]])) };
  });
  const tableShapes = nameTables(widths.map((width) => [OBSERVATIONS, width]));
  const lossShapes = { ...mapValues(pickAverages(initial), flatShape), ...tableShapes };
  const evaluation = await compile(lossShapes, (inputs) => ({
    losses: rowLosses(objective, optimiser, inputs, pickTables(inputs)),
  }));

  const stepper: Stepper = {
    state: initial,
    async advance(tables, scalars, blend) {
      const outputs = await training.run({
        ...mapValues(stepper.state, flatBlock),
        ...nameTables(tables.map(({ data, width }) => ({ data, dims: [STEPS_PER_CALL, batch, width] }))),
        scalars: { data: Float32Array.from(scalars), dims: [STEPS_PER_CALL, SCALARS] },
        blend: flatBlock(Float32Array.of(blend)),
      });
      if (!Number.isFinite(outputs.health.data[0])) return false;
      stepper.state = mapValues(initial, (_, key) => outputs[`next_${key}`].data);
      return true;
    },
    async losses(tables) {
      const out = new Float32Array(tables[0].count);
      const weights = mapValues(pickAverages(stepper.state), flatBlock);
      for (let start = 0; start < out.length; start += 2 * batch) {
        const chunk = tables.map((rows) => toBlock(sliceRows(rows, start, start + 2 * batch)));
        out.set((await evaluation.run({ ...weights, ...nameTables(chunk) })).losses.data, start);
      }
      return out;
    },
    values: () => optimiser.unpackArrays(pickAverages(stepper.state)),
    async release() {
      await training.release();
      await evaluation.release();
    },
  };
  return stepper;
}
