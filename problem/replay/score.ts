/**
 * The likelihood of a replayed run (Wingate, Stuhlmüller and Goodman 2011). Each draw is made to give its observed value,
 * and the draws' log densities are added. Where a value is a + b · draw, two runs give a and b, and |b| divides the density.
 */

import type { Earlier } from "../priors/prior.ts";
import type { Law } from "./laws.ts";
import { checkShape, type Link, nameDraw, type Plan, transform } from "./plan.ts";
import { ReplayError, type Script, type Trace, type Tracer } from "./trace.ts";

export interface ScoreOptions {
  /** Where the draws that give no observed value lie, in spreads. */
  readonly spare?: (index: number) => number;
  /** Run once more at the solved draws, and see that they give the observation. */
  readonly verifies?: boolean;
  /** The value in spreads of the second run that finds each scale. */
  readonly reach?: number;
}

/** A value is reproduced if it is within this share of its draw's spread, or within rounding. */
const TOLERANCE = { spreads: 1e-5, rounding: 1e-11, constant: 1e-6 };

/** No round number, or a value that is rounded could pass for a straight line. */
const USUAL_REACH = 0.9173;

export type Scorer = (point: Earlier, options?: ScoreOptions) => Promise<number>;

/** A run that fails has a likelihood of 0, as training leaves such runs out. */
export function createScorer(tracer: Tracer, { calls, links, isSequential }: Plan): Scorer {
  const { observed } = tracer;
  const scaled = links.filter(({ form }) => form !== "unchanged");
  const groups = isSequential ? scaled.map((link) => [link]) : scaled.length > 0 ? [scaled] : [];
  const linked = new Set(links.map(({ value }) => value));
  const constants = [...observed.keys()].filter((j) => !linked.has(j) && !Number.isNaN(observed[j]));
  const refuse = ({ value, draw }: Link): ReplayError =>
    new ReplayError(
      `${tracer.nameValue(value)} is not ${nameDraw(calls, draw)} unchanged or scaled and shifted. It may be rounded, clipped or chosen by another draw.`,
    );

  return async (point, { spare = () => 0, verifies = false, reach = USUAL_REACH } = {}) => {
    const solved = new Float64Array(calls.length).fill(Number.NaN);
    for (const { value, draw, form } of links) if (form === "unchanged") solved[draw] = observed[value];
    const slopes = new Map<Link, number>();
    async function run(free: Script): Promise<(Trace & { values: Float64Array }) | undefined> {
      const trace = await tracer.run(
        point,
        (law, k) => (Number.isNaN(solved[k]) ? free(law, k) : solved[k]),
        calls.length,
      );
      const values = checkShape(trace, calls, observed.length, () => Math.min(calls.length, trace.laws.length) - 1);
      return values && { ...trace, values };
    }
    const atRest: Script = (law, k) => law.at(spare(k));
    const sum = (laws: readonly Law[]): number => {
      let total = 0;
      for (const link of links) {
        const law = laws[link.draw];
        total += law.logDensity(solved[link.draw]);
        if (link.form === "unchanged" || law.isDiscrete) continue;
        total -=
          Math.log(Math.abs(slopes.get(link) as number)) +
          (link.form === "exponential" ? Math.log(observed[link.value]) : 0);
      }
      return Number.isNaN(total) ? -Infinity : total;
    };

    let final: Awaited<ReturnType<typeof run>>;
    for (const group of groups) {
      const moved = new Set(group.map(({ draw }) => draw));
      const first = await run((law, k) => (moved.has(k) ? law.at(0) : atRest(law, k)));
      // Towards whichever side has room, since a count may lie on its bound.
      const step = (law: Law, k: number): number => law.at(law.at(reach) === first?.draws[k] ? -reach : reach);
      const second = first && (await run((law, k) => (moved.has(k) ? step(law, k) : atRest(law, k))));
      if (!first || !second) return -Infinity;
      for (const link of group) {
        const { value, draw, form } = link;
        const [from, to, goal] = [first.values[value], second.values[value], observed[value]].map((y) =>
          transform(form, y),
        );
        slopes.set(link, (to - from) / (second.draws[draw] - first.draws[draw]));
        const exact = first.draws[draw] + (goal - from) / (slopes.get(link) as number);
        if (!Number.isFinite(exact)) return -Infinity;
        const isWhole = first.laws[draw].isDiscrete && Math.abs(exact - Math.round(exact)) < TOLERANCE.spreads;
        solved[draw] = isWhole ? Math.round(exact) : exact;
      }
      // Where no law depends on a draw that moved, the run at the solved draws would have these very laws.
      if (!verifies && !isSequential && sum(first.laws) === sum(second.laws)) return sum(first.laws);
    }
    final = await run(atRest);
    const total = final ? sum(final.laws) : -Infinity;
    if (!final || total === -Infinity) return -Infinity;
    for (const link of links) {
      const [law, goal] = [final.laws[link.draw], transform(link.form, observed[link.value])];
      const miss = Math.abs(transform(link.form, final.values[link.value]) - goal);
      if (miss === 0) continue;
      const spread = Math.abs((slopes.get(link) ?? 0) * (law.at(1) - law.at(-1)));
      const sizes = 1 + Math.abs((solved[link.draw] - law.at(0)) / (law.at(1) - law.at(-1)));
      if (!(miss <= sizes * (TOLERANCE.spreads * spread + TOLERANCE.rounding * Math.abs(goal)))) throw refuse(link);
    }
    const { values } = final;
    const odd = constants.find(
      (j) => !(Math.abs(values[j] - observed[j]) <= TOLERANCE.constant * Math.abs(observed[j])),
    );
    if (odd !== undefined)
      throw new ReplayError(
        `${tracer.nameValue(odd)} follows from no draw, and is ${values[odd]} where ${observed[odd]} was observed. Give it noise, or declare it as given.`,
      );
    return total;
  };
}
