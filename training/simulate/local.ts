/** Runs tasks on this machine: a command in processes of its own, and a function in threads, or else in this one. */
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import type { Piscina } from "piscina";
import { commandOf } from "../problem/command.ts";
import { designOf } from "../problem/define.ts";
import type { Located } from "../problem/load.ts";
import { decodeShard, type Shard } from "../store/shard.ts";
import { Program } from "./program.ts";
import { runFunction } from "./run-function.ts";
import { Draft, type Runner, simulatorOf } from "./task.ts";

/** `inThreads` needs the problem's file, since each thread loads it for itself. */
export function localRunner({ problem, file }: Located, workers: number, inThreads: boolean): Runner {
  const design = designOf(problem);
  const idle = new Map<readonly string[], Program[]>();
  const programs: Program[] = [];
  let pool: Promise<Piscina> | undefined;

  async function openPool(): Promise<Piscina> {
    const { Piscina } = await import("piscina");
    const filename = pathToFileURL(createRequire(import.meta.url).resolve("#simulation-thread")).href;
    return new Piscina({ filename, minThreads: workers, maxThreads: workers, workerData: file });
  }

  return {
    lanes: inThreads || commandOf(problem.simulate) ? workers : 1,
    async run(task) {
      const simulator = simulatorOf(problem, task);
      const words = commandOf(simulator);
      if (!words && inThreads) {
        pool ??= openPool();
        return decodeShard(await (await pool).run(task)) as Shard;
      }
      const draft = new Draft(problem, design, task);
      if (!words) return runFunction(simulator, draft, task).then(() => draft);
      const free = idle.get(words) ?? [];
      idle.set(words, free);
      const program =
        free.pop() ?? programs[programs.push(new Program(words, file ? dirname(file) : process.cwd())) - 1];
      await program.run(draft, task);
      free.push(program);
      return draft;
    },
    async close() {
      for (const program of programs) program.stop(true);
      await (await pool)?.destroy();
    },
  };
}
