/** A range of runs to be made, and the parts that all runners share. */

import { createRows, createUnknownRows, getRow, type Rows } from "../../numerics/rows.ts";
import { describeError } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { type Conditions, drawConditions, mergeGiven, pickGiven } from "../../problem/given.ts";
import { Layout } from "../../problem/layout.ts";
import { type Collection, listCollections } from "../../problem/observation.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { ParameterValue } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { type Random, wrapGenerator } from "../../problem/random.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues, flatten } from "../../problem/variables.ts";
import { type Extents, measureExtents } from "../problem/extents.ts";
import { applyRescalings, type Rescalings } from "../problem/rescalings.ts";
import { openStream } from "../streams.ts";
import { countRecordedDraws, recordDraws } from "./recording.ts";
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
  /** The given values, in place of those from `design`. They go with `sizes`. */
  readonly given?: Run["given"];
  readonly rescalings?: Rescalings | undefined;
  /** Asks for the shard's `extents`. */
  readonly isPilot?: boolean | undefined;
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

/** A job's key. A rescaled task's differs, so that a worker of a release that would ignore the rescalings refuses it. */
export const markKey = (key: string, { rescalings }: Task): string => (rescalings ? `${key}-rescaled` : key);

export const selectSimulator = (problem: Problem, { approximation }: Series): Problem["simulate"] =>
  approximation === undefined ? problem.simulate : (problem.approximations as Problem["simulate"][])[approximation];

export interface Run extends Conditions {
  readonly parameters: Record<string, ParameterValue>;
  readonly random: Random;
}

/** The part of a draft that runs are written through. */
export type RunWriter = Pick<ShardDraft, "begin" | "finish" | "fail">;

export const TIMED_OUT = Symbol("timed out");

export function raceTimeout<T>(result: PromiseLike<T>, seconds: number): Promise<T | typeof TIMED_OUT> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<typeof TIMED_OUT>((resolve) => {
    timer = setTimeout(resolve, 1000 * seconds, TIMED_OUT);
  });
  return Promise.race([result, timeout]).finally(() => clearTimeout(timer));
}

/** A failure's message is cut to this many characters, since every one is stored. */
const LONGEST_MESSAGE = 500;
/** Random streams for each `set` of a series, which is more than it can have runs. */
const STREAMS_PER_SET = 2 ** 40;

/** A task's shard as it is filled in. Each run has a random stream of its own, so no run depends on any other. */
export class ShardDraft implements Shard {
  readonly start: number;
  readonly theta;
  readonly x;
  readonly failures: Failure[] = [];
  readonly extents: Extents[] | undefined;
  noise: Rows | undefined;
  /** The standardised draws of the current run. They are recorded only for runs that are fitted on. */
  private readonly draws: Float32Array;
  private drawn = 0;
  private currentRow = 0;
  /** The given values of each run that has begun and not ended. */
  private readonly given = new Map<number, Run["given"]>();
  private readonly layout: Layout;
  private readonly context: { problem: Problem; schema: Schema; task: Task };

  constructor(problem: Problem, declared: Schema, task: Task) {
    const schema = applyRescalings(declared, task.rescalings);
    this.extents = task.isPilot ? [] : undefined;
    this.context = { problem, schema, task };
    this.start = task.start;
    this.layout = new Layout(schema.observation);
    this.theta = createRows(task.count, countValues(schema.parameters));
    this.x = createRows(task.count, this.layout.width);
    const isRecorded = task.purpose === "fit" && !schema.comparison;
    this.draws = new Float32Array(isRecorded ? countRecordedDraws(this.layout) : 0);
  }

  /** Stores the parameters at once, because a simulator may change the arrays that it is given. */
  begin(row: number): Run {
    const { problem, schema, task } = this.context;
    const stream = (task.set ?? 0) * STREAMS_PER_SET + task.start + row;
    const random = wrapGenerator(openStream(task.seed, task.purpose, stream));
    const parameters = task.parameters?.[row] ?? sampleParameters(problem.parameters, random);
    const drawSize = ({ records }: Collection): number => random.integer(records.min, records.max);
    const collections = listCollections(schema.observation);
    const sizes = task.sizes ?? Object.fromEntries(collections.map((each) => [each.name, drawSize(each)]));
    const conditions = task.given
      ? { sizes, given: pickGiven(schema.observation, task.given) }
      : drawConditions(problem, schema.observation, random, sizes);
    this.given.set(row, conditions.given);
    flatten(schema.parameters, parameters, "parameters", this.theta.data, row * this.theta.width);
    if (this.draws.length === 0) return { parameters, random, ...conditions };
    [this.drawn, this.currentRow] = [0, row];
    const note = (z: number): void => {
      // A run that timed out may still be drawing.
      if (this.currentRow === row && this.drawn++ < this.draws.length) this.draws[this.drawn - 1] = z;
    };
    return { parameters, random: recordDraws(random, note), ...conditions };
  }

  finish(row: number, simulated: unknown): void {
    try {
      const observation = mergeGiven(this.given.get(row), simulated);
      this.given.delete(row);
      if (this.extents) {
        const exact = new Float64Array(this.layout.width);
        this.layout.write(observation, exact);
        this.extents.push(measureExtents(this.layout, exact));
      }
      this.layout.write(observation, getRow(this.x, row));
      // With more draws than there is room for, the observed values cannot each be a single draw.
      if (this.drawn === 0 || this.drawn > this.draws.length) return;
      this.noise ??= createUnknownRows(this.x.count, this.draws.length);
      getRow(this.noise, row).set(this.draws.subarray(0, this.drawn));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fail(row, "invalid", error);
    }
  }

  fail(row: number, kind: Failure["kind"], cause?: unknown): void {
    const seconds = this.context.task.timeout;
    const text = describeError(cause);
    const message = text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text;
    const detail = kind === "timeout" ? { message: `It took over ${seconds} s.`, seconds } : { message };
    this.failures.push({ run: this.start + row, kind, ...detail });
  }
}
