/** Takes one problem's tasks from a queue. The results go back through Redis, so it shares no disk with anyone. */
import { UnrecoverableError, Worker } from "bullmq";
import { problemKey } from "../problem/key.ts";
import { locate } from "../problem/load.ts";
import { localRunner } from "./local.ts";
import { connect, type Job, NOTICE_SECONDS, queueName, refusedKey, wantedKey } from "./redis.ts";
import { encodeShard } from "./store/shard.ts";
import { markKey, seriesName } from "./task.ts";

/** A dead worker's task goes to another within about twice this. */
const LOCK_MILLISECONDS = 10_000;
const LOCKING = { lockDuration: LOCK_MILLISECONDS, stalledInterval: LOCK_MILLISECONDS / 2, maxStalledCount: 5 };
/** Short waits on an empty queue (in seconds) and after an error (in milliseconds), so that work resumes soon. */
const WAITS = { drainDelay: 1, runRetryDelay: 1000 };
/** How often it looks for a coordinator with another key, which is well within the life of a notice. */
const WATCH_MILLISECONDS = 1000;

/** Gives the function that stops it, once its current tasks are done. */
export async function startWorker(
  source: string,
  url: string,
  workers: number,
  note: (message: string) => void,
): Promise<() => Promise<void>> {
  const located = await locate(source);
  const { problem, file = source } = located;
  const { name } = problem;
  const identity = { name, key: problemKey(problem, file) };
  const connection = await connect(url, note);
  // Always in threads, since a job whose event loop is blocked loses its lock.
  const runner = localRunner(located, workers, true);

  async function work({ data: { key, task } }: { data: Job }): Promise<string> {
    // The key is computed again, because a program starts from its files as they are now.
    if (key !== markKey(identity.key, task) || identity.key !== problemKey(problem, file))
      throw new UnrecoverableError(`Its copy of "${name}" differs from the job's. Update it and start it again.`);
    const shard = await runner.run(task);
    const failures = shard.failures.length > 0 ? `, of which ${shard.failures.length} failed` : "";
    note(`Ran ${seriesName(task)} ${task.start + 1} to ${task.start + task.count}${failures}.`);
    return Buffer.from(encodeShard(shard)).toString("base64");
  }
  const options = { connection, concurrency: workers, ...LOCKING, ...WAITS };
  const worker = new Worker<Job, string>(queueName(identity), work, options);
  // A lost connection is reported once, by `connect`, and a lost job is run again.
  worker.on("error", () => undefined);
  worker.on("failed", (_, error) => note(`A task failed: ${error.message}`));

  let refused: string | null = null;
  async function watch(): Promise<void> {
    if (connection.status !== "ready") return;
    const wanted = await connection.get(wantedKey(identity));
    if (wanted === null || wanted === identity.key) return;
    if (wanted !== refused)
      note(`Refusing a job for "${name}": its problem has the key ${wanted}, and this one ${identity.key}.`);
    refused = wanted;
    await connection.set(refusedKey(identity), identity.key, "EX", NOTICE_SECONDS);
  }
  const watching = setInterval(() => watch().catch(() => undefined), WATCH_MILLISECONDS);
  await worker.waitUntilReady();
  note(`Ready for "${name}", key ${identity.key}, with ${workers} at a time.`);
  return async () => {
    clearInterval(watching);
    await worker.close(connection.status !== "ready");
    await runner.close();
    connection.disconnect();
  };
}
