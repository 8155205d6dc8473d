/** What each of Piscina's threads runs. */
import { workerData } from "piscina";
import { locate } from "../problem/load.ts";
import { localRunner } from "./local.ts";
import { encodeShard } from "./store/shard.ts";
import type { Runner, Task } from "./task.ts";

let runner: Runner | undefined;

export default async function run(task: Task): Promise<Uint8Array> {
  runner ??= localRunner(await locate(workerData), 1, false);
  return encodeShard(await runner.run(task));
}
