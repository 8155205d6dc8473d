/** Simulates at the points that a method asks for, within the budget, and summarises what comes back. */

import { dot } from "../numerics/cholesky.ts";
import { minus, type Point } from "../numerics/points.ts";
import { createRows, getRow, pickRows, type Rows, range, sliceRows } from "../numerics/rows.ts";
import { show } from "../numerics/values.ts";
import { Layout } from "../problem/layout.ts";
import { countRecords, listCollections } from "../problem/observation.ts";
import type { Problem } from "../problem/problem.ts";
import type { Values } from "../problem/variables.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import type { Reporter } from "../training/progress.ts";
import type { Simulator } from "../training/simulate/simulator.ts";
import type { Space } from "./space.ts";
import { fitSummaries, type Summaries } from "./summaries.ts";

/** A run that failed has no summary, and is infinitely far. */
export interface Run {
  readonly point: Point;
  readonly summary: Point | undefined;
  readonly distance: number;
}

export type ValidRun = Run & { readonly summary: Point };

export const validRuns = (runs: readonly Run[]): ValidRun[] =>
  runs.filter((run): run is ValidRun => run.summary !== undefined);

export interface BudgetedSimulatorOptions {
  readonly engine: Engine;
  readonly problem: Problem;
  readonly simulator: Simulator;
  readonly space: Space;
  readonly observation: Values;
  readonly budget: number;
  readonly mostSummaries: number;
  readonly reporter: Reporter;
}

/** Numbers that are simulated at once. */
const BATCH_VALUES = 2 ** 18;
const LEAST_PILOT = 5;

export class BudgetedSimulator {
  used = 0;
  /** Simulations that a method must leave for the check of its answer. */
  reserved: number;
  private readonly options: BudgetedSimulatorOptions;
  private readonly layout: Layout;
  private readonly observed: Rows;
  private fitted: Summaries | undefined;

  constructor(options: BudgetedSimulatorOptions) {
    this.options = options;
    this.reserved = Math.min(200, Math.max(Math.floor(options.budget / 10), options.budget <= 200 ? 0 : 30));
    this.layout = new Layout(options.simulator.schema.observation);
    this.observed = createRows(1, this.layout.width);
    this.layout.write(options.observation, this.observed.data);
  }

  get left(): number {
    return this.options.budget - this.reserved - this.used;
  }

  /** Whether distances are the problem's own, and not Euclidean ones between summaries. */
  get hasOwnDistance(): boolean {
    return this.options.problem.distance !== undefined;
  }

  /** They are standardised on the first runs, so they exist only after those. */
  get summaries(): Summaries {
    if (!this.fitted) throw new TypeError("There are no summaries before the first simulations.");
    return this.fitted;
  }

  private distanceOf(summary: Point, row: Float32Array): number {
    const { distance } = this.options.problem;
    const gap = minus(summary, this.summaries.observed);
    if (!distance) return Math.sqrt(dot(gap, gap));
    const value = distance(this.layout.read(row) as never, this.layout.read(this.observed.data) as never);
    if (typeof value !== "number")
      throw new TypeError(`The problem's "distance" must give a number, but gave ${show(value)}.`);
    return Number.isNaN(value) ? Infinity : value;
  }

  private async batch(points: readonly Point[]): Promise<Run[]> {
    const { engine, simulator, space, mostSummaries, budget, reporter } = this.options;
    const { fields } = this.layout;
    const [counts] = countRecords(fields, this.layout.inputs(this.observed));
    const sizes = Object.fromEntries(listCollections(fields).map(({ name }, i) => [name, counts[i]]));
    const { start, x, failures } = await simulator.runFresh(points.length, { parameters: space.named(points), sizes });
    this.used += points.length;
    reporter.progress?.("Refining", this.used, budget);
    const failed = new Set(failures.map(({ run }) => run - start));
    if (!this.fitted) {
      const valid = pickRows(
        x,
        range(x.count).filter((i) => !failed.has(i)),
      );
      if (valid.count < LEAST_PILOT)
        throw new Error(`Only ${valid.count} of the first ${x.count} runs worked. ${failures[0]?.message ?? ""}`);
      // The first half are the prior's own draws, whatever the start.
      const pilot = sliceRows(valid, 0, Math.max(20, Math.ceil(valid.count / 2)));
      this.fitted = await fitSummaries(engine, this.layout, pilot, this.observed, mostSummaries);
    }
    return (await this.fitted.of(x)).map((summary, i) =>
      failed.has(i) || summary.some(Number.isNaN)
        ? { point: points[i], summary: undefined, distance: Infinity }
        : { point: points[i], summary, distance: this.distanceOf(summary, getRow(x, i)) },
    );
  }

  async simulate(points: readonly Point[]): Promise<Run[]> {
    if (points.length > this.left)
      throw new RangeError(`A method asked for ${points.length} runs, with ${this.left} left.`);
    const size = Math.max(100, Math.ceil(BATCH_VALUES / Math.max(64, this.layout.width)));
    const runs: Run[] = [];
    for (let start = 0; start < points.length; start += size)
      runs.push(...(await this.batch(points.slice(start, start + size))));
    return runs;
  }

  async release(): Promise<void> {
    await this.fitted?.release();
  }
}
