/**
 * One step of ABC-MCMC for many chains, with early rejection (Cao, Wang and Zhou 2024). Under the uniform kernel, a
 * proposal is dropped unsimulated if the prior ratio rejects it, or if the gate's optimistic distance h(θ) exceeds ε.
 */
import jStat from "jstat";
import type { Generator } from "../../numerics/generator.ts";
import type { LogDensity, Point } from "../../numerics/points.ts";
import type { Run } from "../budgeted-simulator.ts";

export type Gate = (point: Point) => number;

export const OPEN_GATE: Gate = () => 0;

/** The lower `share` quantile of a predicted distance. */
export const computeLowerQuantile = (mean: number, sd: number, share: number): number =>
  Math.max(0, mean + jStat.normal.inv(share, 0, 1) * sd);

export class SweepCounts {
  proposed = 0;
  /** Those that the prior let through, and the gate did not. */
  skipped = 0;
  simulated = 0;
  accepted = 0;

  /** The share of the rejections that cost no simulation. */
  get efficiency(): number {
    return (this.proposed - this.simulated) / (this.proposed - this.accepted);
  }
}

export interface Sweep {
  readonly threshold: number;
  readonly gate: Gate;
  /** Where the proposal is not symmetric, its log density is subtracted from this. */
  readonly logPrior: LogDensity;
  readonly counts: SweepCounts;
  readonly generator: Generator;
  propose(point: Point): Point;
  simulate(points: readonly Point[]): Promise<Run[]>;
}

export async function sweep(chains: readonly Run[], options: Sweep): Promise<Run[]> {
  const { threshold, gate, logPrior, counts, generator, propose, simulate } = options;
  const proposals = chains.map(({ point }) => propose(point));
  const logs = await logPrior([...chains.map(({ point }) => point), ...proposals]);
  const plausible = [...chains.keys()].filter((i) => Math.log(generator.uniform()) < logs[chains.length + i] - logs[i]);
  const hopeful = plausible.filter((i) => gate === OPEN_GATE || gate(proposals[i]) <= threshold);
  const next = [...chains];
  for (const [k, run] of (await simulate(hopeful.map((i) => proposals[i]))).entries()) {
    if (!(run.distance <= threshold && run.summary)) continue;
    next[hopeful[k]] = run;
    counts.accepted++;
  }
  counts.proposed += chains.length;
  counts.skipped += plausible.length - hopeful.length;
  counts.simulated += hopeful.length;
  return next;
}
