/**
 * Sequential neural likelihood with a neural proposal (Kim et al., "Sequential likelihood-free inference with neural
 * proposal"). Many chains sample q(x given θ) · p(θ), a flow is fitted to their ends, and its draws are simulated next.
 * So every mode keeps its share of the simulations.
 */

import { temper } from "../../numerics/chains.ts";
import { addLogDensities, type Point } from "../../numerics/points.ts";
import { type DensityOptions, fitDensity } from "../learned/density.ts";
import { inRounds } from "../learned/rounds.ts";
import type { Method, MethodInputs } from "../method.ts";

const CHAINS = 4000;

/** Independent draws from a flow that is fitted to the chains' ends. */
export async function proposalsFrom(
  ends: readonly Point[],
  count: number,
  options: Omit<DensityOptions, "stage" | "steps"> & Pick<MethodInputs, "generator">,
): Promise<Point[]> {
  const nothing = (length: number): Point[] => Array(length).fill([0]);
  const flow = await fitDensity(ends, nothing(ends.length), {
    ...options,
    steps: 300 + 100 * Math.min(12, ends[0].length),
    stage: "Fitting the proposal",
  });
  return flow.sample(nothing(count), options.generator).finally(flow.release);
}

export const neuralProposal: Method = {
  budget: () => ({ usual: 10_000, least: 300 }),
  mostSummaries: 32,
  run: (context) =>
    inRounds(context, {
      infer({ likelihood, logPrior }) {
        const { observed } = context.budgeted.summaries;
        const target = addLogDensities(logPrior, (points) =>
          likelihood.logProb(
            points.map(() => observed),
            points,
          ),
        );
        return temper(context.start, target, CHAINS, context.generator);
      },
      propose: ({ points }, count) => proposalsFrom(points, count, context),
    }),
};
