/**
 * Spreads tasks over `posterity worker` processes through BullMQ. The store, and not Redis, is the record of what is
 * done: jobs are named by their content and added again and again, so any party may die, Redis with all its data too.
 */

import { setTimeout as sleep } from "node:timers/promises";
import { Queue } from "bullmq";
import { shortHash } from "../problem/key.ts";
import { connect, type Identity, type Job, NOTICE_SECONDS, queueName, refusedKey, wantedKey } from "./redis.ts";
import { decodeShard, type Shard } from "./store/shard.ts";
import type { Runner, Task } from "./task.ts";
import { markKey } from "./task.ts";

/** Jobs that are out at once, which bounds both the workers that can be busy and Redis's memory. */
const LANES = 256;
/** Milliseconds between polls for results, and between reviews, which add lost jobs again and count the workers. */
const INTERVALS = { poll: 40, review: 2000 };
/** Reviews in a row that find a refusal and no worker with the right problem, before the job is given up. */
const PATIENCE = 5;
/** What a dead coordinator left uncollected is dropped after a day. */
const KEPT = { removeOnComplete: { age: 86_400 }, removeOnFail: { age: 86_400 } };

interface Waiting {
  readonly task: Task;
  isAdded: boolean;
  resolve(shard: Shard): void;
  reject(error: unknown): void;
}

export async function queueRunner(url: string, identity: Identity, note: (message: string) => void): Promise<Runner> {
  const { name, key } = identity;
  const connection = await connect(url, note);
  const queue = new Queue<Job, string>(queueName(identity), { connection });
  queue.on("error", () => undefined);
  const waiting = new Map<string, Waiting>();
  let [isOpen, emptyReviews, refusals, reviewAt] = [true, 0, 0, 0];

  async function collect(id: string, { task, resolve, reject }: Waiting): Promise<void> {
    const job = await queue.getJob(id);
    if (!job?.finishedOn) return;
    await job.remove().catch(() => undefined);
    waiting.delete(id);
    const shard = job.returnvalue ? decodeShard(Buffer.from(job.returnvalue, "base64")) : undefined;
    if (shard?.start === task.start && shard.theta.count === task.count) resolve(shard);
    else reject(new Error(`A worker could not run its task: ${job.failedReason ?? "its result is damaged."}`));
  }

  async function review(): Promise<void> {
    for (const each of waiting.values()) each.isAdded = false;
    await connection.set(wantedKey(identity), key, "EX", NOTICE_SECONDS);
    const refused = await connection.get(refusedKey(identity));
    // Some hosted servers do not list their clients.
    const workers = await queue.getWorkersCount().catch(() => 1);
    emptyReviews = workers > 0 ? 0 : emptyReviews + 1;
    const refusal = `A worker refused the job, because its copy of "${name}" differs (key ${refused}, and here ${key}).`;
    if (refused && refusals++ === 0) note(refusal);
    if (emptyReviews === 2) note(`Waiting for a worker. Start one with: posterity worker <problem> --queue <address>`);
    if (refused && Math.min(emptyReviews, refusals) > PATIENCE) throw new Error(`${refusal} No other worker is there.`);
  }

  async function poll(): Promise<void> {
    if (Date.now() >= reviewAt) {
      reviewAt = Date.now() + INTERVALS.review;
      await review();
    }
    const fresh = [...waiting].filter(([, { isAdded }]) => !isAdded);
    for (const [, each] of fresh) each.isAdded = true;
    const jobs = fresh.map(([jobId, { task }]) => ({
      name: "simulate",
      data: { key: markKey(key, task), task },
      opts: { jobId, ...KEPT },
    }));
    await queue.addBulk(jobs);
    const finished = await queue.getRanges(["completed", "failed"], 0, -1);
    await Promise.all(finished.flatMap((id) => (waiting.has(id) ? collect(id, waiting.get(id) as Waiting) : [])));
  }

  void (async () => {
    for (; isOpen; await sleep(INTERVALS.poll)) {
      if (waiting.size === 0) continue;
      await poll().catch((error) => {
        // A command that a restart cut short is simply made again by the next poll.
        if (connection.status !== "ready" || /^(LOADING|READONLY)/.test(error.message)) return;
        for (const { reject } of waiting.values()) reject(error);
      });
    }
  })();

  return {
    lanes: LANES,
    run(task) {
      const id = `task-${shortHash(task)}`;
      return new Promise((resolve, reject) => waiting.set(id, { task, isAdded: false, resolve, reject }));
    },
    async close() {
      isOpen = false;
      // So that workers do not go on with a job that has been given up.
      if (connection.status === "ready") await Promise.allSettled([...waiting.keys()].map((id) => queue.remove(id)));
      connection.disconnect();
    },
  };
}
