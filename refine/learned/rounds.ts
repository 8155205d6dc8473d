/** Sequential neural likelihood (Papamakarios, Sterratt and Murray 2019): simulate where the last posterior was, and learn again. */

import type { Sampled } from "../../numerics/chains.ts";
import {
  addLogDensities,
  batched,
  changeBetween,
  type LogDensity,
  type Point,
  resampleItems,
} from "../../numerics/points.ts";
import { brief } from "../../numerics/values.ts";
import { type Run, type ValidRun, validRuns } from "../budgeted-simulator.ts";
import type { MethodInputs, Result } from "../method.ts";
import { allowedBy } from "../start.ts";
import { type Density, fitDensity } from "./density.ts";
import { logValidity } from "./validity.ts";

export interface Round {
  /** Of summaries, given parameters. */
  readonly likelihood: Density;
  /** The prior, times the chance that a run is valid. */
  readonly logPrior: LogDensity;
  /** This round's own runs. */
  readonly latest: readonly ValidRun[];
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

export interface Strategy<Found extends Sampled> {
  /** The posterior under one round's likelihood. */
  infer(round: Round): Promise<Found>;
  /** Where to simulate next. Default: at the posterior's own points. */
  propose?(found: Found, count: number): Promise<Point[]>;
}

const MOST_ROUNDS = 6;
const MOST_CHANGE = 0.5;

export async function inRounds<Found extends Sampled>(
  context: MethodInputs,
  { infer, propose }: Strategy<Found>,
): Promise<Result & { found: Found }> {
  const { engine, budgeted, space, start, seed, generator, reporter } = context;
  const rounds = Math.max(2, Math.min(MOST_ROUNDS, Math.floor(budgeted.left / 200)));
  const runs: Run[] = [];
  let broad: number | undefined;
  let earlier: Found | undefined;
  for (let round = 1; ; round++) {
    const count = Math.floor(budgeted.left / (rounds - round + 1));
    const proposals = earlier
      ? await (propose?.(earlier, count) ?? resampleItems(earlier.points, count, generator))
      : start.sample(count);
    const latest = await budgeted.simulate(await allowedBy(space.prior, proposals));
    for (const run of latest) runs.push(run);
    const valid = validRuns(runs);
    broad ??= valid.length;
    const isLast = round === rounds;
    const steps = Math.round((isLast ? 2 : 1) * Math.min(3000, 400 + valid.length / 12));
    const stage = `Learning the likelihood, round ${round} of ${rounds}`;
    const likelihood = await fitDensity(
      valid.map(({ summary }) => summary),
      valid.map(({ point }) => point),
      { engine, steps, seed, stage, reporter, broad },
    );
    const logPrior = addLogDensities(space.prior.logDensity, batched(logValidity(runs, generator)));
    const found = await infer({ likelihood, logPrior, latest: validRuns(latest), isFirst: !earlier, isLast }).finally(
      likelihood.release,
    );
    if (isLast && earlier) {
      const lastChange = changeBetween(earlier.points, found.points);
      const complaints = [
        lastChange > MOST_CHANGE && `the last round still changed the posterior by ${brief(lastChange)} sd`,
        found.drift > MOST_CHANGE && "the chains were still drifting",
      ];
      const unsettled = complaints.filter(Boolean).join(", and ") || undefined;
      return { found, points: found.points, unsettled, diagnostics: { rounds, lastChange, chainDrift: found.drift } };
    }
    earlier = found;
  }
}
