/**
 * Makes single runs at chosen parameters and seeds, apart from a job's store and counts. Observations are kept as the
 * simulator gave them, since rounding to float32 could hide its noise.
 */

import { dirname } from "node:path";
import { getRow } from "../../../numerics/rows.ts";
import { isList, isRecord } from "../../../numerics/values.ts";
import { readCommand } from "../../../problem/command.ts";
import { buildSchema } from "../../../problem/define.ts";
import { type Conditions, drawConditions, listGivenNames, mergeGiven } from "../../../problem/given.ts";
import { Layout } from "../../../problem/layout.ts";
import { listCollections } from "../../../problem/observation.ts";
import { sampleParameters } from "../../../problem/priors/joint.ts";
import type { Problem } from "../../../problem/problem.ts";
import { type Random, wrapGenerator } from "../../../problem/random.ts";
import type { Located } from "../../problem/load.ts";
import type { Rescalings } from "../../problem/rescalings.ts";
import { openStream } from "../../streams.ts";
import { Program } from "../program.ts";
import { runFunction } from "../run-function.ts";
import type { Run, Runner, RunWriter, Task } from "../task.ts";

export type Point = Run["parameters"];
/** An observation's values by field, with `trials.rt` for a field of a record. */
export type Outcome = ReadonlyMap<string, readonly unknown[]>;
type Collected = Map<string, unknown[]>;

export interface ProbeOptions {
  readonly seed: number;
  readonly timeout: number;
  /** The runs that each of the job's workers must make, against which the probes' cost is weighed. */
  readonly runsPerWorker: number;
  /** Makes the runs, where this machine must not. */
  readonly queue?: Runner | undefined;
  /** A queue gives float32 rows, which need the job's rescalings to keep their noise. */
  readonly rescalings?: Rescalings | undefined;
}

const MOST_RUNS = 48;
/** Probes run one at a time. They may take this many seconds, or else this share of the job's own simulating. */
const AFFORDABLE = { seconds: 20, share: 0.05 };
/** A simulator that has only failed for this long is left to the job, which reports why. */
const HOPELESS = { runs: 5, seconds: 2 };
/** Streams for drawing points start here, clear of those of the runs. */
const FIRST_POINT_STREAM = 2 ** 20;
/** Those for designs start this many later. */
const FIRST_DESIGN = 2 ** 10;

function collectValues(value: unknown, field = "", into: Collected = new Map()): Collected {
  if (isList(value)) for (const item of Array.from(value)) collectValues(item, field, into);
  else if (isRecord(value))
    for (const [key, item] of Object.entries(value)) collectValues(item, field ? `${field}.${key}` : key, into);
  else if (into.has(field)) into.get(field)?.push(value);
  else into.set(field, [value]);
  return into;
}

/** Text that is equal where the outcomes are, in one field or in all. */
export const fingerprint = (outcome: Outcome, field?: string): string =>
  JSON.stringify(field === undefined ? [...outcome] : (outcome.get(field) ?? []));

export class Prober {
  readonly problem: Problem;
  readonly file: string | undefined;
  /** What a function in this process has been seen to do. Nothing is known of a program, or of a queue's workers. */
  readonly seen: { hasDrawn: boolean; readonly read: Set<string> } | undefined;
  private runs = 0;
  private quickest = Infinity;
  private secondsWorked = 0;
  private secondsLost = 0;
  private readonly options: ProbeOptions;
  private readonly program: Program | undefined;
  private readonly layout: Layout;
  private readonly bases = new Map<number, Outcome | undefined>();

  constructor({ problem, file }: Located, options: ProbeOptions) {
    const words = readCommand(problem.simulate);
    this.problem = problem;
    this.file = file;
    this.options = options;
    this.layout = new Layout(buildSchema(problem).observation);
    this.program = words && new Program(words, file ? dirname(file) : process.cwd());
    this.seen = words || options.queue ? undefined : { hasDrawn: false, read: new Set() };
  }

  /** Whether runs that fail, as by hanging, have taken too long for more to be tried. */
  get hasStalled(): boolean {
    if (this.secondsWorked === 0) return this.runs >= HOPELESS.runs && this.secondsLost > HOPELESS.seconds;
    return this.secondsLost > Math.max(AFFORDABLE.seconds, 2 * this.secondsWorked);
  }

  canAfford(runs: number): boolean {
    const most = Math.max(AFFORDABLE.seconds / this.quickest, AFFORDABLE.share * this.options.runsPerWorker);
    return !this.hasStalled && this.runs + runs <= Math.min(MOST_RUNS, most);
  }

  openRandom(index: number): Random {
    return wrapGenerator(openStream(this.options.seed, "refine", FIRST_POINT_STREAM + index));
  }

  drawPoint(index: number): Point {
    return sampleParameters(this.problem.parameters, this.openRandom(index));
  }

  /** The run at a drawn point, with the stream of the same number. Other runs are compared with it. */
  async runBase(index: number): Promise<Outcome | undefined> {
    if (!this.bases.has(index)) this.bases.set(index, await this.run(this.drawPoint(index), index));
    return this.bases.get(index);
  }

  /** Gives nothing for a run that fails. Runs with the same `stream` get the same random numbers, and with the same `design` the same given values. */
  async run(point: Point, stream: number, design = stream): Promise<Outcome | undefined> {
    const { seed, timeout, queue } = this.options;
    // The largest sizes, since a parameter may act on late records alone.
    const sizes = Object.fromEntries(listCollections(this.layout.fields).map((each) => [each.name, each.records.max]));
    const conditions = drawConditions(this.problem, this.layout.fields, this.openRandom(FIRST_DESIGN + design), sizes);
    const task: Task = {
      purpose: "refine",
      seed,
      timeout,
      start: stream,
      count: 1,
      ...conditions,
      parameters: [point],
    };
    const started = performance.now();
    const outcome = await (queue
      ? this.runOnQueue(queue, task)
      : this.runHere(task, structuredClone(point), conditions));
    // They have no noise, and need none.
    for (const name of listGivenNames(this.layout.fields)) outcome?.delete(name);
    const seconds = (performance.now() - started) / 1000;
    this.runs++;
    if (outcome) this.quickest = Math.min(this.quickest, seconds);
    this[outcome ? "secondsWorked" : "secondsLost"] += seconds;
    return outcome;
  }

  private async runOnQueue(queue: Runner, task: Task): Promise<Collected | undefined> {
    const { x, failures } = await queue.run({ ...task, rescalings: this.options.rescalings });
    return failures.length > 0 ? undefined : collectValues(this.layout.read(getRow(x, 0)));
  }

  private async runHere(task: Task, parameters: Point, conditions: Conditions): Promise<Collected | undefined> {
    const source = openStream(task.seed, task.purpose, task.start);
    let outcome: Collected | undefined;
    const writer: RunWriter = {
      begin: () => ({ parameters, random: wrapGenerator(source), ...conditions }),
      finish: (_, observation) => {
        outcome = this.isValid(conditions, observation) ? collectValues(observation) : undefined;
      },
      fail: () => undefined,
    };
    if (this.program) await this.program.run(writer, task);
    else await this.watchFunction(writer, task);
    return outcome;
  }

  /** The job's own runs report what is wrong with an invalid observation. */
  private isValid({ given }: Conditions, simulated: unknown): boolean {
    try {
      this.layout.write(mergeGiven(given, simulated), new Float64Array(this.layout.width));
      return true;
    } catch {
      return false;
    }
  }

  /** Notes what the function reads and draws. `Math.random` follows the run's stream meanwhile, so that runs repeat. */
  private async watchFunction(writer: RunWriter, task: Task): Promise<void> {
    const seen = this.seen as NonNullable<Prober["seen"]>;
    const original = Math.random;
    const simulate: Problem["simulate"] = (parameters, random, context) => {
      const noteDraw =
        (draw: (...values: unknown[]) => unknown) =>
        (...values: unknown[]): unknown => {
          seen.hasDrawn = true;
          return draw(...values);
        };
      const draws = Object.entries(random).map(([name, draw]) => [name, noteDraw(draw)]);
      const watched = Object.fromEntries(draws) as unknown as Random;
      const given = {} as typeof parameters;
      for (const name of Object.keys(parameters)) {
        const get = (): unknown => seen.read.add(name) && parameters[name];
        const set = (value: unknown): boolean => Reflect.set(parameters, name, value);
        Object.defineProperty(given, name, { get, set, enumerable: true, configurable: true });
      }
      Math.random = () => watched.uniform();
      try {
        return this.problem.simulate(given, watched, context);
      } finally {
        Math.random = original;
      }
    };
    const running = runFunction(simulate, writer, task);
    // A run that is interrupted skips its `finally`.
    Math.random = original;
    await running;
  }

  close(): void {
    this.program?.stop(true);
  }
}
