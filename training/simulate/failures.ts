/** Counts the runs that failed, finds where they gather, and stops a job that has too many. */

import { createRows, getRow, joinRows, type Rows, sliceRows } from "../../numerics/rows.ts";
import { restoreValue } from "../../problem/rescaling.ts";
import { flatNames, type Variable } from "../../problem/variables.ts";
import type { FailedRegion } from "../../runtime/checks/failures.ts";
import { findFailedRegions } from "./failed-regions.ts";
import type { Failure, Shard } from "./store/shard.ts";

export interface FailedRun extends Omit<Failure, "seconds"> {
  readonly series: string;
  readonly parameters: Record<string, number>;
}

/** The most failed runs that are kept to be listed. The store has them all. */
const MOST_LISTED = 100_000;
/** Regions are found from this many of the first runs of each series, which places an edge closely enough. */
const MOST_SAMPLED = 20_000;
/** The series whose runs are the simulator's own, at independent draws from the prior. */
const SAMPLED = ["fit", "calibration", "test"];
/** The allowance is this over √runs, which is at least five standard errors of a share. */
const ALLOWANCE = 2.5;
const KINDS: Record<Failure["kind"], string> = {
  error: "threw",
  invalid: "gave an invalid observation",
  crash: "crashed",
  timeout: "timed out",
};

export const describeRun = ({ parameters, kind, message }: FailedRun): string =>
  `The simulation at ${JSON.stringify(parameters)} ${KINDS[kind]}: ${message}`;

export class Tally {
  runs = 0;
  failed = 0;
  readonly listed: FailedRun[] = [];
  private readonly kinds = new Map<Failure["kind"], number>();
  private readonly sample: { order: number; theta: Rows; hasFailed: Rows }[] = [];
  private readonly names: readonly string[];
  private readonly parameters: readonly Variable[];

  constructor(parameters: readonly Variable[]) {
    this.parameters = parameters;
    this.names = flatNames(parameters);
  }

  private keepSample(series: string, { start, theta, failures }: Shard): void {
    if (!SAMPLED.includes(series) || start >= MOST_SAMPLED) return;
    const { count, width, data } = sliceRows(theta, 0, MOST_SAMPLED - start);
    const hasFailed = createRows(count, 1);
    for (const { run } of failures) if (run < MOST_SAMPLED) hasFailed.data[run - start] = 1;
    const order = SAMPLED.indexOf(series) * MOST_SAMPLED + start;
    this.sample.push({ order, theta: createRows(count, width, data.slice()), hasFailed });
  }

  /** The same whatever the order that the shards came in. */
  findRegions(): FailedRegion[] {
    const parts = this.sample.toSorted((a, b) => a.order - b.order);
    const hasFailed = joinRows(parts.map((part) => part.hasFailed)).data;
    return findFailedRegions(joinRows(parts.map(({ theta }) => theta)), hasFailed);
  }

  add(series: string, shard: Shard): void {
    const { start, theta, failures } = shard;
    this.keepSample(series, shard);
    this.runs += theta.count;
    this.failed += failures.length;
    for (const { run, kind, message } of failures) {
      this.kinds.set(kind, (this.kinds.get(kind) ?? 0) + 1);
      const values = this.names.map((name, j) => [
        name,
        restoreValue(this.parameters, j, getRow(theta, run - start)[j]),
      ]);
      if (this.listed.length < MOST_LISTED)
        this.listed.push({ series, run, kind, message, parameters: Object.fromEntries(values) });
    }
  }

  get summary(): string {
    const counts = [...this.kinds].map(([kind, count]) => `${count} ${KINDS[kind]}`);
    return `${this.failed} of ${this.runs} runs failed (${counts.join(", ")})`;
  }

  /** Throws if more than `share` of the runs failed, or all did. Before the end, it allows for sampling error. */
  checkFailures(share: number, isFinal: boolean): void {
    const { failed, runs } = this;
    const limit = share + (isFinal ? 0 : ALLOWANCE / Math.sqrt(runs));
    if (failed === 0 || (failed / runs <= limit && !(isFinal && failed === runs))) return;
    const excess = `which is over the ${Math.round(100 * share)}% that --max-failures allows`;
    throw new Error(`${this.summary}, ${excess}. ${describeRun(this.listed[0])}`);
  }
}
