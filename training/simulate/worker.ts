/** Takes one problem's tasks from a queue. The results go back through Redis, so it shares no disk with anyone. */
import { UnrecoverableError, Worker } from "bullmq";
import { problemKey } from "../problem/key.ts";
import { locate } from "../problem/load.ts";
import { localRunner } from "./local.ts";
import { connect, type Job, NOTICE_SECONDS, queueName, refusedKey, wantedKey } from "./redis.ts";
import { encodeShard } from "./store/shard.ts";
import { seriesName } from "./task.ts";

/** A dead worker's task goes to another within about twice this. */
const LOCK_MILLISECONDS = 10_000;

/** Gives the function that stops it, once the tasks in hand are done. */
export async function startWorker(
  source: string,
  url: string,
  workers: number,
  note: (message: string) => void,
): Promise<() => Promise<void>> {
  const located = await locate(source);
  const { problem, file = source } = located;
  const identity = { name: problem.name, key: problemKey(problem, file) };
  const connection = await connect(url, note);
  // Always in threads, since a job whose event loop is blocked loses its lock.
  const runner = localRunner(located, workers, true);

  async function work({ data: { key, task } }: { data: Job }): Promise<string> {
    // A program is started from the files as they are now, and not as they were.
    if (key !== identity.key || key !== problemKey(problem, file))
      throw new UnrecoverableError(
        `Its copy of "${identity.name}" differs from the job's. Update it and start it again.`,
      );
    const shard = await runner.run(task);
    note(
      `Ran ${seriesName(task)} ${task.start + 1} to ${task.start + task.count}${shard.failures.length > 0 ? `, of which ${shard.failures.length} failed` : ""}.`,
    );
    return Buffer.from(encodeShard(shard)).toString("base64");
  }
  const options = {
    connection,
    concurrency: workers,
    lockDuration: LOCK_MILLISECONDS,
    stalledInterval: LOCK_MILLISECONDS / 2,
    maxStalledCount: 5,
    drainDelay: 1,
    runRetryDelay: 1000,
  };
  const worker = new Worker<Job, string>(queueName(identity), work, options);
  // A lost connection is reported once, by `connect`, and a lost job is run again.
  worker.on("error", () => undefined);
  worker.on("failed", (_, error) => note(`A task failed: ${error.message}`));

  let refused: string | null = null;
  async function watch(): Promise<void> {
    const wanted = await connection.get(wantedKey(identity));
    if (wanted === null || wanted === identity.key) return;
    if (wanted !== refused)
      note(`Refusing a job for "${identity.name}": its problem has the key ${wanted}, and this one ${identity.key}.`);
    refused = wanted;
    await connection.set(refusedKey(identity), identity.key, "EX", NOTICE_SECONDS);
  }
  const watching = setInterval(() => connection.status === "ready" && watch().catch(() => undefined), 1000);
  await worker.waitUntilReady();
  note(`Ready for "${identity.name}", key ${identity.key}, with ${workers} at a time.`);
  return async () => {
    clearInterval(watching);
    await worker.close(connection.status !== "ready");
    await runner.close();
    connection.disconnect();
  };
}
