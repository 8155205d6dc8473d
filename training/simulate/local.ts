/** Runs tasks on this machine: a command in processes of its own, and a function in threads, or else in this one. */

import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import type { Piscina } from "piscina";
import { range } from "../../numerics/rows.ts";
import { listCommands, type Rival, readCommand, readRivals } from "../../problem/command.ts";
import { buildSchema } from "../../problem/define.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Located } from "../problem/load.ts";
import { Program } from "./program.ts";
import { runFunction } from "./run-function.ts";
import { decodeShard, type Shard } from "./store/shard.ts";
import { type Runner, type RunWriter, ShardDraft, selectSimulator, type Task } from "./task.ts";

/** `inThreads` needs the problem's file, since each thread loads it for itself. */
export function localRunner({ problem, file }: Located, workers: number, inThreads: boolean): Runner {
  const schema = buildSchema(problem);
  const idle = new Map<readonly string[], Program[]>();
  const programs: Program[] = [];
  let pool: Promise<Piscina> | undefined;

  async function openPool(): Promise<Piscina> {
    const { Piscina } = await import("piscina");
    const filename = pathToFileURL(createRequire(import.meta.url).resolve("#simulation-thread")).href;
    return new Piscina({ filename, minThreads: workers, maxThreads: workers, workerData: file });
  }

  async function fill(simulator: Problem["simulate"], writer: RunWriter, task: Task): Promise<void> {
    if (listCommands(simulator).length === 0) return runFunction(simulator, writer, task);
    const words = readCommand(simulator);
    if (!words) return fillByRival(readRivals(simulator) ?? [], writer, task);
    const free = idle.get(words) ?? [];
    idle.set(words, free);
    const program = free.pop() ?? programs[programs.push(new Program(words, file ? dirname(file) : process.cwd())) - 1];
    await program.run(writer, task);
    free.push(program);
  }

  /** A program takes its runs as a batch, so a comparison's runs are sorted by the problem that each one chose. */
  async function fillByRival(rivals: readonly Rival[], writer: RunWriter, task: Task): Promise<void> {
    const runs = range(task.count).map((row) => writer.begin(row));
    for (const { problem: rival } of rivals) {
      const rows = range(task.count).filter((row) => runs[row].parameters.model === rival.name);
      const own: RunWriter = {
        begin: (i) => ({ ...runs[rows[i]], parameters: sampleParameters(rival.parameters, runs[rows[i]].random) }),
        finish: (i, observation) => writer.finish(rows[i], observation),
        fail: (i, kind, cause) => writer.fail(rows[i], kind, cause),
      };
      await fill(rival.simulate, own, { ...task, count: rows.length });
    }
  }

  return {
    lanes: inThreads || listCommands(problem.simulate).length > 0 ? workers : 1,
    async run(task) {
      const simulator = selectSimulator(problem, task);
      if (inThreads && listCommands(simulator).length === 0) {
        pool ??= openPool();
        return decodeShard(await (await pool).run(task)) as Shard;
      }
      const draft = new ShardDraft(problem, schema, task);
      await fill(simulator, draft, task);
      return draft;
    },
    async close() {
      for (const program of programs) program.stop(true);
      await (await pool)?.destroy();
    },
  };
}
