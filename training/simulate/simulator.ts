/** The one way to get simulations: from the store where it has them, and otherwise from a runner. */

import { availableParallelism } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  createRows,
  createUnknownRows,
  getRow,
  type Pairs,
  type Rows,
  range,
  slicePairs,
} from "../../numerics/rows.ts";
import { show } from "../../numerics/values.ts";
import { buildSchema } from "../../problem/define.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { Conditions } from "../../problem/given.ts";
import { Layout } from "../../problem/layout.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Schema } from "../../problem/schema.ts";
import { countValues, unflatten, type Values } from "../../problem/variables.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { measureDerived } from "../problem/derived.ts";
import { problemKey } from "../problem/key.ts";
import type { Located } from "../problem/load.ts";
import { applyRescalings, listRescaledNames, type Rescalings, readRescalings } from "../problem/rescalings.ts";
import type { Reporter } from "../progress.ts";
import { describeRun, Tally } from "./failures.ts";
import { localRunner } from "./local.ts";
import { chooseRescalings, type PilotJob } from "./rescale.ts";
import { type Bounds, joinShards, type Shard, shardBounds, sliceShard } from "./store/shard.ts";
import { prepareRoot, ShardStore, writeAtomically } from "./store/store.ts";
import { type Runner, type Series, seriesName, type Task } from "./task.ts";
import { createTimer, type Timer } from "./timer.ts";

export interface SimulatorOptions {
  /** A folder that keeps simulations and checkpoints, so that work resumes. Default: none. */
  readonly store?: string | undefined;
  /** Threads or processes on this machine. Default: one for each core. */
  readonly workers?: number | undefined;
  /** The address of a Redis server, whose `posterity worker` processes then make the runs. */
  readonly queue?: string | undefined;
  /** The seconds after which a run counts as hung. Default 600. */
  readonly timeout?: number | undefined;
  /** The share of runs that may fail. Default 0.5. */
  readonly maxFailures?: number | undefined;
}

export function splitOptions<T extends SimulatorOptions>(all: T): [SimulatorOptions, Omit<T, keyof SimulatorOptions>] {
  const { store, workers, queue, timeout, maxFailures, ...rest } = all;
  return [{ store, workers, queue, timeout, maxFailures }, rest];
}

/** The rows of runs that did not fail, and the number of each run. */
export interface Gathered extends Pairs {
  readonly runs: Uint32Array;
}

/** The most recorded draws that are kept in memory. With more runs than that, their noise averages out anyway. */
export const MOST_NOISE = 2 ** 26;
/** The longest time-out, which is just under the 2³¹ milliseconds that a timer can wait. */
const MOST_SECONDS = 2_000_000;
/** The relative difference that a repeated run may have from the stored one, since machines round differently. */
const TOLERANCE = 1e-4;
/** Failed runs that are quoted in the log. */
const QUOTED_FAILURES = 3;

const FIT: Series = { purpose: "fit" };

const invalidOption = (name: string, rule: string, value: unknown): InputError =>
  new InputError(name, `"${name}" must be ${rule}, but got ${show(value)}.`);

export class Simulator {
  /** It, the tally and the store are replaced by `rescale` or `adopt`, which must come before any run. */
  schema: Schema;
  /** Absent for a problem that has no file. */
  readonly key: string | undefined;
  tally: Tally;
  timer: Timer;
  store: ShardStore | undefined;
  /** Numbers in a run's two rows. */
  readonly width: number;
  /** Runs that were made and not found in the store. */
  made = 0;
  /** Called after `ensure` has read or made each shard. */
  onShard: (() => Promise<void>) | undefined;
  private readonly settings: { seed: number; timeout: number; maxFailures: number; reporter: Reporter };
  private readonly note = (message: string): void => this.settings.reporter.note?.(message);
  private readonly openRunner: () => Promise<Runner>;
  private runner: Promise<Runner> | undefined;
  private isTrusted = false;
  readonly problem: Problem;
  private readonly openStore: (rescalings?: Rescalings) => ShardStore | undefined;
  /** Absent for an ordinary problem. */
  rescalings: Rescalings | undefined;
  private rescaled: Promise<Schema> | undefined;
  /** The first runs of the fitting series, a shard for each, where a pilot has made them already. */
  private pilot: Shard[] = [];

  constructor(located: Located, options: SimulatorOptions, seed: number, reporter: Reporter = {}) {
    const { problem, file } = located;
    const { store, queue, workers = availableParallelism(), timeout = 600, maxFailures = 0.5 } = options;
    checkWholeNumber("workers", workers, 1);
    if (!(timeout > 0 && timeout <= MOST_SECONDS))
      throw invalidOption("timeout", `above 0 and at most ${MOST_SECONDS} seconds`, timeout);
    if (!(maxFailures >= 0 && maxFailures <= 1))
      throw invalidOption("maxFailures", "a share from 0 to 1, such as 0.5", maxFailures);
    if (!file && (store !== undefined || queue !== undefined)) {
      const message = "A store or a queue knows a problem by its file, so give its path in place of the problem.";
      throw new InputError("store", message);
    }
    this.schema = measureDerived(buildSchema(problem));
    const key = file && problemKey(problem, file);
    this.key = key;
    this.problem = problem;
    this.openStore = (rescalings) =>
      key && store !== undefined ? new ShardStore(store, problem.name, key, seed, rescalings) : undefined;
    this.store = this.openStore();
    this.timer = createTimer(this.store);
    this.tally = new Tally(this.schema.parameters);
    this.width = countValues(this.schema.parameters) + new Layout(this.schema.observation).width;
    this.settings = { seed, timeout, maxFailures, reporter };
    this.openRunner = async () =>
      key && queue !== undefined
        ? (await import("./queue.ts")).queueRunner(queue, { name: problem.name, key }, this.note)
        : localRunner(located, workers, file !== undefined && workers > 1);
  }

  private getRunner(): Promise<Runner> {
    this.runner ??= this.openRunner();
    return this.runner;
  }

  private async run(series: Series & Partial<Task>, start: number, count: number): Promise<Shard> {
    const { seed, timeout } = this.settings;
    const runner = await this.getRunner();
    const started = performance.now();
    const shard = await runner.run({ seed, rescalings: this.rescalings, ...series, start, count, timeout });
    if (series.approximation === undefined) this.timer.record((performance.now() - started) / 1000 / count);
    return shard;
  }

  private useRescalings(rescalings: Rescalings): void {
    const wanted = listRescaledNames(rescalings).length > 0 ? rescalings : undefined;
    if (isDeepStrictEqual(wanted, this.rescalings)) return;
    this.rescalings = wanted;
    this.schema = applyRescalings(this.schema, rescalings);
    this.tally = new Tally(this.schema.parameters);
    this.store = this.openStore(wanted);
    this.timer = createTimer(this.store);
    this.pilot = [];
  }

  /** Gives rows that are rescaled as a trained model's are. */
  adopt(manifest: Manifest): void {
    this.useRescalings(readRescalings(manifest));
  }

  /**
   * Rescales whatever float32 cannot hold, and gives the schema that rows then follow. Where the runs are only for some
   * `observations`, and those look ordinary, no pilot is spent.
   */
  rescale(observations?: readonly Values[]): Promise<Schema> {
    const job: PilotJob = {
      simulator: this,
      problem: this.problem,
      seed: this.settings.seed,
      note: this.note,
      run: (...task) => this.run(...task),
      useRescalings: (rescalings) => this.useRescalings(rescalings),
      keepPilot: (shards) => {
        this.pilot = shards;
      },
    };
    this.rescaled ??= chooseRescalings(job, observations).catch(async (error) => {
      await this.close();
      throw error;
    });
    return this.rescaled;
  }

  /** How many runs are made at once. */
  async lanes(): Promise<number> {
    return (await this.getRunner()).lanes;
  }

  private async loadShard(series: Series, { start, count }: Bounds[number]): Promise<Shard> {
    const name = seriesName(series);
    const found = await this.store?.read(name, start);
    // A run that timed out may yet finish, now that it has longer.
    let shard = found?.failures.some(({ seconds = Infinity }) => seconds < this.settings.timeout) ? undefined : found;
    const have = shard?.theta.count ?? 0;
    if (shard && have >= count) return sliceShard(shard, start, start + count);
    const isPiloted = name === seriesName(FIT) && start + count <= this.pilot.length;
    const rest = isPiloted
      ? this.pilot.slice(start + have, start + count).reduce(joinShards)
      : await this.run(series, start + have, count - have);
    this.made += count - have;
    shard = shard ? joinShards(shard, rest) : rest;
    // A shard whose every run failed is not stored: the cause is more likely the machine, which may be mended.
    if (shard.failures.length < count) await this.store?.write(name, shard);
    return shard;
  }

  /** The key cannot see a data file or a package that the simulator reads, so one stored run is made again. */
  private async verifyStore(series: Series): Promise<void> {
    const stored = this.isTrusted ? undefined : await this.store?.read(seriesName(series), 0);
    if (!stored) return;
    this.isTrusted = true;
    const failed = stored.failures.map(({ run }) => run);
    const row = range(stored.theta.count).findIndex((i) => !failed.includes(i));
    const readRun = (shard: Shard, at: number): number[] => [...getRow(shard.theta, at), ...getRow(shard.x, at)];
    const agree = (a: number[], b: number[]): boolean =>
      a.length === b.length &&
      a.every((value, j) => Object.is(value, b[j]) || Math.abs(value - b[j]) <= TOLERANCE * Math.abs(value));
    const again = await this.run(series, row, 1);
    if (agree(readRun(stored, row), readRun(again, 0))) return;
    if (again.failures.length > 0)
      throw new Error(`A run that worked when it was stored now fails: ${again.failures[0].message}`);
    if (agree(readRun(again, 0), readRun(await this.run(series, row, 1), 0))) {
      const advice = `List the files that it reads under the problem's "inputs", or delete ${this.store?.problemFolder}.`;
      throw new Error(`The simulator no longer gives what is stored, though its code is the same. ${advice}`);
    }
    this.note("Warning: the simulator does not keep to the seed that it is given, so its runs cannot be repeated.");
  }

  /** Visits each shard, in any order. */
  private async visitShards(series: Series, bounds: Bounds, visit: (shard: Shard) => unknown): Promise<void> {
    if (this.store) await prepareRoot(this.store.root);
    const lanes = await this.lanes();
    await this.verifyStore(series);
    let next = 0;
    const lane = async (): Promise<void> => {
      while (next < bounds.length) await visit(await this.loadShard(series, bounds[next++]));
    };
    await Promise.all(range(lanes).map(lane)).finally(() => {
      next = Infinity;
    });
  }

  /** Reads or makes the runs from `from` up to `count`, and counts their failures. `visit` sees each shard. */
  async ensure(series: Series, count: number, visit?: (shard: Shard) => void, from = 0): Promise<void> {
    const { reporter, maxFailures } = this.settings;
    const name = seriesName(series);
    const own = new Tally(this.schema.parameters);
    reporter.progress?.(`Simulating (${name})`, from, count);
    const bounds = shardBounds(count, this.width).filter((each) => each.start + each.count > from);
    await this.visitShards(series, bounds, async (whole) => {
      const shard = sliceShard(whole, Math.max(from, whole.start));
      for (const tally of [own, this.tally]) tally.add(name, shard);
      own.checkFailures(maxFailures, from + own.runs === count);
      visit?.(shard);
      reporter.progress?.(`Simulating (${name})`, from + own.runs, count);
      await this.onShard?.();
    });
    await this.timer.secondsPerRun();
  }

  /** The runs from `from` up to a count, or else those of some shards that `ensure` has already counted. */
  async gather(series: Series, wanted: number | Bounds, from = 0): Promise<Gathered> {
    const first = typeof wanted === "number" ? from : wanted[0].start;
    const count = typeof wanted === "number" ? wanted - from : wanted.reduce((sum, each) => sum + each.count, 0);
    const d = countValues(this.schema.parameters);
    const [theta, x] = [createRows(count, d), createRows(count, this.width - d)];
    const all: { theta: Rows; x: Rows; noise?: Rows } = { theta, x };
    const hasFailed = new Uint8Array(count);
    const copy = (shard: Shard): void => {
      for (const part of ["theta", "x"] as const)
        all[part].data.set(shard[part].data, (shard.start - first) * all[part].width);
      if (shard.noise && count * shard.noise.width <= MOST_NOISE) {
        all.noise ??= createUnknownRows(count, shard.noise.width);
        all.noise.data.set(shard.noise.data, (shard.start - first) * shard.noise.width);
      }
      for (const { run } of shard.failures) hasFailed[run - first] = 1;
    };
    if (typeof wanted === "number") await this.ensure(series, wanted, copy, from);
    else await this.visitShards(series, wanted, copy);
    const runs = new Uint32Array(count);
    let kept = 0;
    for (let i = 0; i < count; i++) {
      if (hasFailed[i]) continue;
      if (kept < i)
        for (const { data, width } of Object.values(all)) data.copyWithin(kept * width, i * width, (i + 1) * width);
      runs[kept++] = first + i;
    }
    return { ...slicePairs(all, 0, kept), runs: runs.subarray(0, kept) };
  }

  /** New runs at chosen parameters or conditions, which no store keeps. Failed ones keep their rows, and the shard lists them. */
  async runFresh(
    count: number,
    { parameters, ...conditions }: Pick<Task, "parameters" | "sizes" | "given">,
  ): Promise<Shard> {
    const runner = await this.getRunner();
    const { seed, timeout } = this.settings;
    const [first, size] = [this.made, Math.ceil(count / runner.lanes)];
    this.made += count;
    const parts = range(Math.ceil(count / size)).map((k) => {
      const own = { start: first + k * size, count: Math.min(size, count - k * size) };
      const chosen = parameters?.slice(k * size, (k + 1) * size);
      return runner.run({
        purpose: "refine",
        seed,
        timeout,
        rescalings: this.rescalings,
        ...own,
        ...conditions,
        parameters: chosen,
      });
    });
    const shard = (await Promise.all(parts)).reduce(joinShards);
    this.tally.add("refine", shard);
    this.tally.checkFailures(this.settings.maxFailures, false);
    return shard;
  }

  /** Runs at rows of parameters. Two calls with one `start` share their noise. A failed run is only listed in the shard. */
  async runAt(theta: Rows, conditions: Conditions, start: number): Promise<Shard> {
    const { seed, timeout } = this.settings;
    const parameters = range(theta.count).map((i) => unflatten(this.schema.parameters, getRow(theta, i)));
    return (await this.getRunner()).run({
      purpose: "check",
      set: 1,
      rescalings: this.rescalings,
      seed,
      timeout,
      start,
      count: theta.count,
      ...conditions,
      parameters,
    });
  }

  /** Reports the failed runs, and gives the file that lists them if there is one. */
  async reportFailures(): Promise<string | undefined> {
    const { tally, store, note } = this;
    if (tally.failed === 0) return undefined;
    const listed = tally.listed.sort((a, b) => (a.series === b.series ? a.run - b.run : a.series < b.series ? -1 : 1));
    note(`Warning: ${tally.summary}, and are left out. So answers are conditional on a valid run.`);
    for (const run of listed.slice(0, QUOTED_FAILURES)) note(describeRun(run));
    if (!store) return undefined;
    const path = join(store.folder, "failures.jsonl");
    await writeAtomically(store.root, path, listed.map((run) => `${JSON.stringify(run)}\n`).join(""));
    note(`${listed.length < tally.failed ? `The first ${listed.length}` : "They"} are listed in ${path}.`);
    return path;
  }

  /** Stops its threads and processes. They start again if they are needed. */
  async close(): Promise<void> {
    const { runner } = this;
    this.runner = undefined;
    await runner?.then(
      (opened) => opened.close(),
      () => undefined,
    );
  }
}
