/** A simulator's own likelihood at one observation. It is refused wherever probing casts any doubt on it. */

import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { listCommands, readRivals } from "../command.ts";
import { listCollections, type ObservationField } from "../observation.ts";
import type { Earlier } from "../priors/prior.ts";
import type { Problem } from "../problem.ts";
import type { Values } from "../variables.ts";
import { checkShape, nameDraw, type Plan, planReplay } from "./plan.ts";
import { createScorer, type Scorer } from "./score.ts";
import { ReplayError, Tracer } from "./trace.ts";

/** In spreads. A draw goes this far to set off any clipping, rejection or rare branch that could matter. It is no round number. */
const FAR = 6.8341;
/** Log-likelihoods that should be equal may differ by this much, beyond this share of their size. */
const AGREEMENT = { nats: 1e-4, share: 1e-7 };
/** Of a scaled value's evaluations, one in this many is verified by a third run. */
const VERIFIED = 16;

const agree = (a: number, b: number): boolean =>
  a === b || Math.abs(a - b) <= AGREEMENT.nats + AGREEMENT.share * Math.abs(a);

/** The first draw from which `holds` fails, where it holds for none and fails for all. */
async function bisect(count: number, holds: (first: number) => Promise<boolean>): Promise<number> {
  let [low, high] = [0, count];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (await holds(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** A value that is its draw must be so however far that lies. Otherwise it is clipped, rounded or drawn again. */
async function checkExtremes(tracer: Tracer, { calls, links }: Plan, point: Earlier): Promise<void> {
  const generator = createGenerator(1);
  const held = new Set(links.map(({ draw }) => draw));
  for (const place of [() => -FAR, () => FAR, () => FAR * (2 * generator.uniform() - 1)]) {
    const trace = await tracer.run(point, (law, k) => law.at(held.has(k) ? place() : 0), calls.length);
    const values = checkShape(trace, calls, tracer.observed.length, () => links[0].draw);
    const odd =
      values && links.find(({ value, draw, form }) => form === "unchanged" && values[value] !== trace.draws[draw]);
    if (odd)
      throw new ReplayError(
        `${tracer.nameValue(odd.value)} is ${nameDraw(calls, odd.draw)} but clipped, rounded or folded.`,
      );
  }
}

async function checkPoint(tracer: Tracer, plan: Plan, score: Scorer, point: Earlier): Promise<number> {
  const { calls, links } = plan;
  const usual = await score(point, { verifies: true });
  if (usual === -Infinity) return usual;
  if (!agree(usual, await score(point)))
    throw new ReplayError('it gives another result each time, so it has noise that does not come from "random".');
  const generator = createGenerator(2);
  const scattered = calls.map(() => FAR * (2 * generator.uniform() - 1));
  const places = links.length < calls.length ? [() => -FAR, () => FAR, (k: number) => scattered[k]] : [];
  for (const place of places) {
    const holds = (first: number): Promise<boolean> =>
      score(point, { spare: (k) => (k < first ? place(k) : 0), verifies: true }).then(
        (value) => agree(usual, value),
        (error) => (error instanceof ReplayError ? false : Promise.reject(error)),
      );
    if (await holds(calls.length)) continue;
    throw new ReplayError(
      `${nameDraw(calls, await bisect(calls.length, holds))} affects the data, but is not itself observed.`,
    );
  }
  await checkExtremes(tracer, plan, point);
  const scaled = links.find(({ form }) => form !== "unchanged");
  for (const reach of scaled ? [-FAR, FAR] : []) {
    const far = await score(point, { reach });
    // A run may fail so far out, which costs the likelihood nothing.
    if (scaled && far > -Infinity && !agree(usual, far))
      throw new ReplayError(
        `some value, such as ${tracer.nameValue(scaled.value)} from ${nameDraw(calls, scaled.draw)} is clipped, rounded or folded.`,
      );
  }
  return usual;
}

/** The observation with each set in another order. */
function rotateSets(fields: readonly ObservationField[], observation: Values): Values | undefined {
  const sets = listCollections(fields).filter(({ records }) => records.kind === "set");
  const rotate = (list: readonly Values[]): Values[] =>
    range(list.length).map((r) => list[(r + 1 + (list.length >> 2)) % list.length]);
  const rotated = sets.map(({ name }) => [name, rotate(observation[name] as Values[])]);
  return sets.length > 0 ? { ...observation, ...Object.fromEntries(rotated) } : undefined;
}

export interface ReplayOptions {
  readonly fields: readonly ObservationField[];
  readonly observation: Values;
  /** Parameters to probe at. The first few should be plausible for the observation. */
  readonly points: readonly Earlier[];
  /** Called before each run. It may throw to end the work, or give a promise to wait for. */
  onRun(): Promise<void> | undefined;
}

/** Gives the log-likelihood in the user's units. It throws a `ReplayError` later too, if a run then strays. */
export async function replayLikelihood(
  problem: Problem,
  { fields, observation, points, onRun }: ReplayOptions,
): Promise<(point: Earlier) => Promise<number>> {
  if (listCommands(problem.simulate).length > 0)
    throw new ReplayError('it is a program, which does not draw from "random".');
  if (readRivals(problem.simulate))
    throw new ReplayError("a comparison draws each problem's parameters, which are not observed.");
  const tracer = new Tracer(problem, fields, observation, onRun);
  let start = points[0];
  for (const point of points) {
    start = point;
    if ((await tracer.run(point, (law) => law.at(0), 2 ** 16 + tracer.observed.length)).values) break;
  }
  const plan = await planReplay(tracer, start, points);
  if (plan.links.length === 0)
    throw new ReplayError(`no observed value follows from its draws, such as ${plan.calls[0]}.`);
  const score = createScorer(tracer, plan);
  const rotated = rotateSets(fields, observation);
  const check = async (point: Earlier): Promise<number> => {
    const usual = await checkPoint(tracer, plan, score, point);
    // Gaps move with their records, so another order needs a plan of its own.
    const other = rotated && usual > -Infinity && new Tracer(problem, fields, rotated, onRun);
    const own = other && tracer.observed.some(Number.isNaN) ? await planReplay(other, start, points) : plan;
    if (other && !agree(usual, await createScorer(other, own)(point)))
      throw new ReplayError(
        `the records of a set depend on their place in it, from ${nameDraw(plan.calls, 0)} on. A series would keep their order.`,
      );
    return usual;
  };
  let checked = 0;
  for (const point of points) if ((await check(point)) > -Infinity) checked++;

  let evaluations = 0;
  return async (point) => {
    const value = await score(point, { verifies: evaluations++ % VERIFIED === 0 });
    // Where no probe had any likelihood, the checks wait for points that have.
    if (value > -Infinity && checked < 2) checked += Number((await check(point)) > -Infinity);
    return value;
  };
}
