/**
 * Finds which draw of `random` each observed value is, by probing. A value may be its draw unchanged, or that draw scaled
 * and shifted, or the exponential of that.
 */

import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import type { Earlier } from "../priors/prior.ts";
import { ReplayError, type Script, type Trace, type Tracer } from "./trace.ts";

export interface Link {
  readonly value: number;
  readonly draw: number;
  readonly form: "unchanged" | "linear" | "exponential";
}

export interface Plan {
  /** The call behind each draw of a run. */
  readonly calls: readonly string[];
  /** In the order of their draws. A gap has none. */
  readonly links: readonly Link[];
  /** Some value that is not its draw unchanged depends on earlier ones, so those must be solved for in turn. */
  readonly isSequential: boolean;
}

/** Draws beyond one for each value. A simulator that makes more has hidden noise, such as a random walk's. */
const SPARE_DRAWS = { least: 64, perValue: 8 };
/** Runs that give each draw a signature of its own, beyond the two for each bit that coin flips need. */
const SPARE_RUNS = 12;
/** In spreads: how far a probing draw moves, and how far the signatures go. */
const NUDGE = 0.7;

export const nameDraw = (calls: readonly string[], index: number): string =>
  `draw ${index + 1} of a run, ${calls[index]},`;

export const transform = (form: Link["form"], value: number): number =>
  form === "exponential" ? Math.log(value) : value;

/** The refusal for a run that draws or returns another number of values than `base` did, which blames `suspect`. */
export function checkShape(
  trace: Trace,
  calls: readonly string[],
  size: number,
  suspect: () => number,
): Float64Array | undefined {
  const hasStrayed = trace.values
    ? trace.laws.length !== calls.length || trace.values.length !== size
    : trace.laws.length > calls.length;
  if (hasStrayed)
    throw new ReplayError(`${nameDraw(calls, suspect())} or one near it decides how many more are drawn.`);
  return trace.values;
}

export async function planReplay(tracer: Tracer, point: Earlier, others: readonly Earlier[]): Promise<Plan> {
  const { observed } = tracer;
  const most = SPARE_DRAWS.least + SPARE_DRAWS.perValue * observed.length;
  const base = await tracer.run(point, (law) => law.at(0), most, true);
  const { calls } = base;
  if (calls.length > most)
    throw new ReplayError(`it draws far more numbers than it returns, starting with ${calls[0]}.`);
  if (!base.values) throw new ReplayError(`it failed with each draw at its centre: ${describeError(base.error)}`);
  if (calls.length === 0) throw new ReplayError('it draws nothing from its "random" argument.');
  if (base.values.length !== observed.length)
    throw new ReplayError(`its number of records is not the one in "sizes", and may follow from ${calls[0]}.`);
  const count = calls.length;

  async function probe(script: Script): Promise<Trace & { values: Float64Array }> {
    const trace = await tracer.run(point, script, count, true);
    const firstMoved = (): number =>
      Math.max(
        0,
        trace.draws.findIndex((draw, k) => draw !== base.draws[k]),
      );
    const values = checkShape(trace, calls, observed.length, firstMoved);
    if (!values)
      throw new ReplayError(
        `it failed when ${nameDraw(calls, firstMoved())} was changed: ${describeError(trace.error)}`,
      );
    return { ...trace, values };
  }

  const bits = Math.ceil(Math.log2(count + 1));
  const generator = createGenerator(0);
  const runs: (Trace & { values: Float64Array })[] = [];
  for (const _ of range(2 * bits + SPARE_RUNS)) runs.push(await probe((law) => law.at(generator.normal())));
  const sign = (read: (run: (typeof runs)[number]) => number): string => runs.map(read).join();
  const varies = (j: number): boolean => runs.some(({ values }) => values[j] !== runs[0].values[j]);
  const noisy = range(observed.length).filter((j) => !Number.isNaN(observed[j]) && varies(j));
  for (const other of others) {
    const { values, ...trace } = await tracer.run(other, (law) => law.at(generator.normal()), count);
    if (values?.length === observed.length && trace.draws.length === count) runs.push({ ...trace, values });
  }
  const drawBySignature = new Map(range(count).map((k) => [sign(({ draws }) => draws[k]), k]));
  const matches = noisy.map((value) => ({ value, draw: drawBySignature.get(sign(({ values }) => values[value])) }));
  // A shift that is too small for rounding here, as in a peak's far tail, may not be so at other parameters.
  const shiftedFields = new Set(
    matches.flatMap(({ value, draw }) => (draw === undefined ? tracer.findField(value) : [])),
  );
  const links = matches.flatMap(({ value, draw }): Link[] =>
    draw === undefined || shiftedFields.has(tracer.findField(value)) ? [] : [{ value, draw, form: "unchanged" }],
  );
  const [heldDraws, heldValues] = [new Set(links.map(({ draw }) => draw)), new Set(links.map(({ value }) => value))];
  const changed = noisy.filter((j) => !heldValues.has(j));

  /** The base run with some draws moved, and never one that is a value unchanged. */
  const move = async (isMoved: (k: number) => boolean, z = NUDGE): Promise<Float64Array> =>
    (await probe((law, k) => (isMoved(k) && !heldDraws.has(k) ? law.at(z) : base.draws[k]))).values;
  const differs = (values: Float64Array, j: number): boolean => values[j] !== base.values?.[j];
  const own = new Map(changed.map((j) => [j, 0]));
  let isSequential = false;
  // A value that follows one draw moves with just one of each pair of halves, which spells out that draw's index.
  for (let bit = 1; changed.length > 0 && bit < 2 * count && !isSequential; bit *= 2) {
    const [withBit, without] = [await move((k) => (k & bit) > 0), await move((k) => (k & bit) === 0)];
    for (const j of changed) {
      isSequential ||= differs(withBit, j) && differs(without, j);
      if (differs(withBit, j)) own.set(j, (own.get(j) as number) + bit);
    }
  }
  // Otherwise its own draw is the last one that moves it.
  for (let k = 0; isSequential && k < count; k++) {
    const values = heldDraws.has(k) ? undefined : await move((other) => other === k);
    for (const j of changed) if (values && differs(values, j)) own.set(j, k);
  }

  const refuse = (j: number, draw: number): ReplayError =>
    new ReplayError(
      `${tracer.nameValue(j)} is not one draw, unchanged or scaled and shifted. It follows from ${nameDraw(calls, draw)} in another way.`,
    );
  const taken = new Set<number>();
  for (const { value, draw } of [...links, ...[...own].map(([value, draw]) => ({ value, draw }))]) {
    if (taken.has(draw) || draw >= count) throw refuse(value, Math.min(draw, count - 1));
    taken.add(draw);
  }
  let shared: Float64Array[] | undefined;
  for (const [value, draw] of own) {
    const isMoved = (k: number): boolean => !isSequential || k === draw;
    shared = (!isSequential && shared) || [await move(isMoved, -NUDGE), await move(isMoved, 2 * NUDGE)];
    const [from, to] = [-NUDGE, 2 * NUDGE].map((z) => base.laws[draw].at(z) - base.draws[draw]);
    const measureBend = (form: Link["form"]): number => {
      const [low, high] = (shared as Float64Array[]).map(
        (values) => transform(form, values[value]) - transform(form, base.values?.[value] as number),
      );
      return Math.abs(low * to - high * from) / (Math.abs(low * to) + Math.abs(high * from) || 1);
    };
    // Whether the better form holds is checked as the likelihood is computed.
    links.push({ value, draw, form: measureBend("exponential") < measureBend("linear") ? "exponential" : "linear" });
  }
  return { calls, links: links.sort((a, b) => a.draw - b.draw), isSequential };
}
