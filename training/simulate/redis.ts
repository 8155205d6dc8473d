/** What a coordinator and its workers share. A problem's key is in its queue's name, so no other problem's worker takes its jobs. */
import { Redis } from "ioredis";
import { describeError } from "../../numerics/values.ts";
import type { Task } from "./task.ts";

export interface Job {
  readonly key: string;
  readonly task: Task;
}

export interface Identity {
  readonly name: string;
  readonly key: string;
}

export const queueName = ({ name, key }: Identity): string => `posterity-${name}-${key}`;
/** Holds the key that a coordinator is waiting on. */
export const wantedKey = ({ name }: Identity): string => `posterity:${name}:wanted`;
/** Holds the key of a worker that had to refuse. */
export const refusedKey = ({ name }: Identity): string => `posterity:${name}:refused`;
/** How long either of those outlives its writer, in seconds. */
export const NOTICE_SECONDS = 5;
/** Milliseconds between tries to reconnect. The wait grows, so that a server that is down is not flooded. */
const RETRY = { step: 100, longest: 2000 };

/** The first connection must succeed. If the server is lost later, commands wait until it returns. */
export async function connect(url: string, note: (message: string) => void): Promise<Redis> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url))
    throw new Error("A queue's address starts with redis:// or rediss://.");
  // The address may hold a password, so only its host is ever shown.
  const { host } = new URL(url);
  const retryStrategy = (tries: number): number => Math.min(RETRY.longest, RETRY.step * tries);
  const redis = new Redis(url, { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy });
  let [isUp, cause]: [boolean, unknown] = [false, undefined];
  redis.on("error", (error) => {
    cause = error;
  });
  redis.on("ready", () => {
    isUp = true;
  });
  redis.on("reconnecting", () => {
    if (isUp) note(`Redis at ${host} is gone. Waiting for it to return.`);
    isUp = false;
  });
  await redis.connect().catch((error) => {
    redis.disconnect();
    throw new Error(`Redis at ${host} cannot be reached: ${describeError(cause ?? error)}`);
  });
  return redis;
}
