/** Simulates at the points that a method asks for, within the budget, and summarises what comes back. */

import { dot } from "../numerics/cholesky.ts";
import { minus, type Point } from "../numerics/points.ts";
import { createRows, getRow, pickRows, type Rows, range } from "../numerics/rows.ts";
import { show } from "../numerics/values.ts";
import { Layout } from "../problem/layout.ts";
import type { Problem } from "../problem/problem.ts";
import type { Values } from "../problem/variables.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import type { Reporter } from "../training/progress.ts";
import { readConditions } from "../training/simulate/conditions.ts";
import type { Simulator } from "../training/simulate/simulator.ts";
import type { Space } from "./space.ts";
import { keepAllowed } from "./start.ts";
import { fitSummaries, type Summaries } from "./summaries.ts";

/** A run that failed has no summary, and is infinitely far. */
export interface Run {
  readonly point: Point;
  readonly summary: Point | undefined;
  readonly distance: number;
}

export type ValidRun = Run & { readonly summary: Point };

export const keepValid = (runs: readonly Run[]): ValidRun[] =>
  runs.filter((run): run is ValidRun => run.summary !== undefined);

export const listPoints = (runs: readonly { point: Point }[]): Point[] => runs.map(({ point }) => point);
export const listSummaries = (runs: readonly ValidRun[]): Point[] => runs.map(({ summary }) => summary);

export interface BudgetedSimulatorOptions {
  readonly engine: Engine;
  readonly problem: Problem;
  readonly runner: Simulator;
  readonly space: Space;
  readonly observation: Values;
  readonly budget: number;
  readonly mostSummaries: number;
  readonly reporter: Reporter;
}

/** A batch holds about `values` numbers, which bounds its memory. Narrow rows count as `leastWidth` wide. */
const BATCH = { values: 2 ** 18, leastRuns: 100, leastWidth: 64 };
/** Summaries are standardised on `least` valid runs or more, and on `wanted` or more if the first batch has so many. */
const PILOT = { least: 5, wanted: 20 };
/** The predictive check gets a tenth of the budget, up to `most` runs, and `least` or more of a budget above `most`. */
export const RESERVE = { least: 30, most: 200 };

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
    const least = options.budget > RESERVE.most ? RESERVE.least : 0;
    this.reserved = Math.min(RESERVE.most, Math.max(Math.floor(options.budget / 10), least));
    this.layout = new Layout(options.runner.schema.observation);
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

  private measureDistance(summary: Point, row: Float32Array): number {
    const { distance } = this.options.problem;
    const offset = minus(summary, this.summaries.observed);
    if (!distance) return Math.sqrt(dot(offset, offset));
    const value = distance(this.layout.read(row) as never, this.layout.read(this.observed.data) as never);
    if (typeof value !== "number")
      throw new TypeError(`The problem's "distance" must give a number, but gave ${show(value)}.`);
    return Number.isNaN(value) ? Infinity : value;
  }

  private async runBatch(points: readonly Point[]): Promise<Run[]> {
    const { engine, runner, space, mostSummaries, budget, reporter } = this.options;
    const conditions = readConditions(this.layout, this.observed.data);
    const { start, x, failures } = await runner.runFresh(points.length, {
      parameters: space.toValues(points),
      ...conditions,
    });
    this.used += points.length;
    reporter.progress?.("Refining", this.used, budget);
    const failed = new Set(failures.map(({ run }) => run - start));
    if (!this.fitted) {
      const valid = range(x.count).filter((i) => !failed.has(i));
      if (valid.length < PILOT.least)
        throw new Error(`Only ${valid.length} of the first ${x.count} runs worked. ${failures[0]?.message ?? ""}`);
      // The first half are the prior's own draws, whatever the start.
      const pilot = pickRows(x, valid.slice(0, Math.max(PILOT.wanted, Math.ceil(valid.length / 2))));
      this.fitted = await fitSummaries(engine, this.layout, pilot, this.observed, mostSummaries);
    }
    return (await this.fitted.compute(x)).map((summary, i) =>
      failed.has(i) || summary.some(Number.isNaN)
        ? { point: points[i], summary: undefined, distance: Infinity }
        : { point: points[i], summary, distance: this.measureDistance(summary, getRow(x, i)) },
    );
  }

  async simulate(points: readonly Point[]): Promise<Run[]> {
    if (points.length > this.left)
      throw new RangeError(`A method asked for ${points.length} runs, with ${this.left} left.`);
    const size = Math.max(BATCH.leastRuns, Math.ceil(BATCH.values / Math.max(BATCH.leastWidth, this.layout.width)));
    const runs: Run[] = [];
    for (let start = 0; start < points.length; start += size)
      runs.push(...(await this.runBatch(points.slice(start, start + size))));
    return runs;
  }

  /** Simulates at those of the points that the prior allows. */
  async simulateAllowed(points: readonly Point[]): Promise<Run[]> {
    return this.simulate(await keepAllowed(this.options.space.prior, points));
  }

  async release(): Promise<void> {
    await this.fitted?.release();
  }
}
