/**
 * Sequential neural likelihood with a neural proposal (Kim et al., "Sequential likelihood-free inference with neural
 * proposal"). Many chains sample q(x given θ) · p(θ), a flow is fitted to their ends, and its draws are simulated next.
 * So every mode keeps its share of the simulations.
 */

import { temper } from "../../numerics/chains.ts";
import { addLogDensities, type Point } from "../../numerics/points.ts";
import { type DensityOptions, fitDensity } from "../learned/density.ts";
import { runRounds } from "../learned/rounds.ts";
import type { Method, Setup } from "../method.ts";

/** Chains cost no simulations, so there are enough for a small mode to get some. */
const CHAINS = 4000;
/** The flow trains for longer where there are more parameters, up to a cap. */
const STEPS = { base: 300, perParameter: 100, parameters: 12 };

/** Independent draws from a flow that is fitted to the chains' ends. */
export async function drawProposals(
  ends: readonly Point[],
  count: number,
  options: Omit<DensityOptions, "stage" | "steps"> & Pick<Setup, "generator">,
): Promise<Point[]> {
  // The flow is unconditional, so it is given a constant.
  const zeros = (length: number): Point[] => Array(length).fill([0]);
  const steps = STEPS.base + STEPS.perParameter * Math.min(STEPS.parameters, ends[0].length);
  const flow = await fitDensity(ends, zeros(ends.length), { ...options, steps, stage: "Fitting the proposal" });
  return flow.sample(zeros(count), options.generator).finally(flow.release);
}

export const neuralProposal: Method = {
  budget: () => ({ usual: 10_000, least: 300 }),
  mostSummaries: 32,
  run: (setup) =>
    runRounds(setup, {
      infer({ likelihood, logPrior }) {
        const { observed } = setup.simulator.summaries;
        const target = addLogDensities(logPrior, (at) => likelihood.logProb(Array(at.length).fill(observed), at));
        return temper(setup.start, target, CHAINS, setup.generator);
      },
      propose: ({ points }, count) => drawProposals(points, count, setup),
    }),
};
