/**
 * Sequential neural likelihood (Papamakarios, Sterratt and Murray 2019). Each round simulates from the last posterior,
 * and fits q to all runs so far by maximising Σ log q(sᵢ given θᵢ).
 */

import type { Sampled } from "../../numerics/chains.ts";
import {
  addLogDensities,
  batched,
  type LogDensity,
  measureChange,
  type Point,
  resampleItems,
} from "../../numerics/points.ts";
import { brief } from "../../numerics/values.ts";
import { keepValid, listPoints, listSummaries, type Run, type ValidRun } from "../budgeted-simulator.ts";
import type { Result, Setup } from "../method.ts";
import { type Density, fitDensity } from "./density.ts";
import { fitLogValidity } from "./validity.ts";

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

/** As many rounds as can have `runs` each. Convergence is judged by comparing two. */
const ROUNDS = { least: 2, most: 6, runs: 200 };
/** Training grows with the runs. The last round gives the answer, and so trains for twice as long. */
const STEPS = { base: 400, runsPerStep: 12, most: 3000 };
/** It has not converged if the last round, or the chains' last steps, changed the posterior by over this many sds. */
const MOST_CHANGE = 0.5;

export async function runRounds<Found extends Sampled>(
  setup: Setup,
  { infer, propose }: Strategy<Found>,
): Promise<Result & { found: Found }> {
  const { engine, simulator, space, start, seed, generator, reporter } = setup;
  const rounds = Math.max(ROUNDS.least, Math.min(ROUNDS.most, Math.floor(simulator.left / ROUNDS.runs)));
  const runs: Run[] = [];
  let broad: number | undefined;
  let earlier: Found | undefined;
  for (let round = 1; ; round++) {
    const count = Math.floor(simulator.left / (rounds - round + 1));
    const proposals = earlier
      ? await (propose?.(earlier, count) ?? resampleItems(earlier.points, count, generator))
      : start.sample(count);
    const latest = await simulator.simulateAllowed(proposals);
    for (const run of latest) runs.push(run);
    const valid = keepValid(runs);
    broad ??= valid.length;
    const isLast = round === rounds;
    const steps = Math.round((isLast ? 2 : 1) * Math.min(STEPS.most, STEPS.base + valid.length / STEPS.runsPerStep));
    const stage = `Learning the likelihood, round ${round} of ${rounds}`;
    const options = { engine, steps, seed, stage, reporter, broad };
    const likelihood = await fitDensity(listSummaries(valid), listPoints(valid), options);
    const logPrior = addLogDensities(space.prior.logDensity, batched(fitLogValidity(runs, generator)));
    const state = { likelihood, logPrior, latest: keepValid(latest), isFirst: !earlier, isLast };
    const found = await infer(state).finally(likelihood.release);
    if (isLast && earlier) {
      const lastChange = measureChange(earlier.points, found.points);
      const unsettled = [
        lastChange > MOST_CHANGE && `the last round still changed the posterior by ${brief(lastChange)} sd`,
        found.drift > MOST_CHANGE && "the chains were still drifting",
      ];

      return { found, points: found.points, unsettled, diagnostics: { rounds, lastChange, chainDrift: found.drift } };
    }
    earlier = found;
  }
}
