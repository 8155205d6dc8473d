/** Gives 0 where the client may go on, and otherwise the seconds that it should wait. */
export type Limiter = (client: string) => number | Promise<number>;

/** Bounds the memory that many addresses can take. */
const MOST_CLIENTS = 10_000;

/** A bucket for each client, which holds `requests` and refills over `seconds`. */
export function tokenBuckets(requests: number, seconds: number): Limiter {
  if (!(requests >= 1 && seconds > 0))
    throw new RangeError("A rate limit needs 1 or more requests, in over 0 seconds.");
  const rate = requests / seconds;
  const buckets = new Map<string, { tokens: number; at: number }>();
  return (client) => {
    const at = Date.now() / 1000;
    const before = buckets.get(client) ?? { tokens: requests, at };
    const tokens = Math.min(requests, before.tokens + Math.max(0, at - before.at) * rate);
    // In order of use, so that it is the longest idle client that is forgotten.
    buckets.delete(client);
    buckets.set(client, { tokens: tokens >= 1 ? tokens - 1 : tokens, at });
    if (buckets.size > MOST_CLIENTS) buckets.delete(buckets.keys().next().value as string);
    return tokens >= 1 ? 0 : (1 - tokens) / rate;
  };
}
