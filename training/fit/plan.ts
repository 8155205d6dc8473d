/** How large a network, and how long a schedule, a data set gets. Nothing here knows any particular problem. */
import type { EstimatorName } from "../estimators/registry.ts";
import { type EncoderSize, T } from "../network/layers.ts";
import type { Schedule } from "./run.ts";

export const EFFORTS = ["quick", "normal", "thorough"] as const;
export type Effort = (typeof EFFORTS)[number];

export interface Candidate {
  readonly estimator: EstimatorName;
  readonly size: EncoderSize;
  readonly schedule: Schedule;
}

export interface Demand {
  readonly estimator: EstimatorName | "auto";
  readonly effort: Effort;
  readonly rows: number;
  readonly parameters: number;
}

export function candidatesFor({ estimator, rows }: Demand): Candidate[] {
  const size = { width: T("H", 64), blocks: T("B", 3) };
  const schedule = { steps: T("steps", 4000), batch: T("batch", 256), rate: T("rate", 0.003), decay: T("decay", 0.05) };
  return (estimator === "auto" ? (["mixture", "autoregressive"] as const) : [estimator]).map((name) => ({ estimator: name, size, schedule }));
}
