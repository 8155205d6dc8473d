/** A stretch of runs to be made, and what every way of making them shares. */

import { createRows, getRow, type Rows, unknownRows } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { Layout } from "../../problem/layout.ts";
import { listCollections } from "../../problem/observation.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { ParameterValue } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { type Random, randomFrom } from "../../problem/random.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues, flatten } from "../../problem/variables.ts";
import { openStream } from "../streams.ts";
import { drawsKept, recording } from "./recording.ts";
import type { Failure, Shard } from "./store/shard.ts";

/** An endless list of runs. Two that differ only in `approximation` share their parameters and their noise. */
export interface Series {
  /** Series of different purposes are independent, even under one seed. */
  readonly purpose: "fit" | "calibration" | "test" | "check" | "cheap" | "refine";
  /** Tells apart several series of one purpose. */
  readonly set?: number | undefined;
  /** Which of the problem's approximations runs, in place of the simulator itself. */
  readonly approximation?: number | undefined;
}

export interface Task extends Series {
  readonly seed: number;
  readonly start: number;
  readonly count: number;
  /** The seconds that one run may take. */
  readonly timeout: number;
  /** Each run's parameters, in place of draws from the prior. */
  readonly parameters?: readonly Run["parameters"][] | undefined;
  /** How many records each set and series has, in place of random numbers. */
  readonly sizes?: Run["sizes"] | undefined;
}

export interface Runner {
  /** How many tasks keep it busy. */
  readonly lanes: number;
  run(task: Task): Promise<Shard>;
  close(): Promise<void>;
}

export const seriesName = ({ purpose, set, approximation }: Series): string =>
  purpose +
  (set === undefined ? "" : `-${set + 1}`) +
  (approximation === undefined ? "" : `-approximation-${approximation + 1}`);

export const selectSimulator = (problem: Problem, { approximation }: Series): Problem["simulate"] =>
  approximation === undefined ? problem.simulate : (problem.approximations as Problem["simulate"][])[approximation];

export interface Run {
  readonly parameters: Record<string, ParameterValue>;
  readonly random: Random;
  readonly sizes: Record<string, number>;
}

/** What a way of making runs sees of a draft. */
export type RunWriter = Pick<ShardDraft, "begin" | "finish" | "fail">;

const LONGEST_MESSAGE = 500;

/** A task's shard as it is filled in. Each run has a random stream of its own, so no run depends on any other. */
export class ShardDraft implements Shard {
  readonly start: number;
  readonly theta;
  readonly x;
  readonly failures: Failure[] = [];
  noise: Rows | undefined;
  /** The draws of the run in hand. Only runs that are fitted on have room for any. */
  private readonly draws: Float32Array;
  private drawn = 0;
  private inHand = 0;
  private readonly layout: Layout;
  private readonly context: { problem: Problem; schema: Schema; task: Task };

  constructor(problem: Problem, schema: Schema, task: Task) {
    this.context = { problem, schema, task };
    this.start = task.start;
    this.layout = new Layout(schema.observation);
    this.theta = createRows(task.count, countValues(schema.parameters));
    this.x = createRows(task.count, this.layout.width);
    const isRecorded = task.purpose === "fit" && !schema.comparison;
    this.draws = new Float32Array(isRecorded ? drawsKept(this.layout) : 0);
  }

  /** Stores the parameters at once, because a simulator may change the arrays that it is given. */
  begin(row: number): Run {
    const { problem, schema, task } = this.context;
    const random = randomFrom(openStream(task.seed, task.purpose, (task.set ?? 0) * 2 ** 40 + task.start + row));
    const parameters = task.parameters?.[row] ?? sampleParameters(problem.parameters, random);
    const sizes =
      task.sizes ??
      Object.fromEntries(
        listCollections(schema.observation).map(({ name, records }) => [
          name,
          random.integer(records.min, records.max),
        ]),
      );
    flatten(schema.parameters, parameters, "parameters", this.theta.data, row * this.theta.width);
    if (this.draws.length === 0) return { parameters, random, sizes };
    [this.drawn, this.inHand] = [0, row];
    const note = (z: number): void => {
      // A run that timed out may still be drawing.
      if (this.inHand === row && this.drawn++ < this.draws.length) this.draws[this.drawn - 1] = z;
    };
    return { parameters, random: recording(random, note), sizes };
  }

  finish(row: number, observation: unknown): void {
    try {
      this.layout.write(observation, getRow(this.x, row));
      // With more draws than values, the values are not draws of their own.
      if (this.drawn === 0 || this.drawn > this.draws.length) return;
      this.noise ??= unknownRows(this.x.count, this.draws.length);
      getRow(this.noise, row).set(this.draws.subarray(0, this.drawn));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fail(row, "invalid", error);
    }
  }

  fail(row: number, kind: Failure["kind"], cause?: unknown): void {
    const seconds = this.context.task.timeout;
    const text = describeError(cause);
    const detail =
      kind === "timeout"
        ? { message: `It took over ${seconds} s.`, seconds }
        : { message: text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text };
    this.failures.push({ run: this.start + row, kind, ...detail });
  }
}
