/** Who may call: origins, keys and rates. */

import type { Context, MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { show } from "../runtime/text.ts";
import { keyFinder } from "./keys.ts";
import type { AppOptions } from "./options.ts";
import { HttpProblem, retryLater } from "./problem-details.ts";
import { tokenBuckets } from "./rate-limit.ts";

export function createCors(given: AppOptions["cors"]): MiddlewareHandler | undefined {
  const origins = [given ?? []].flat();
  const odd = origins.find((origin) => origin !== "*" && !(URL.canParse(origin) && new URL(origin).origin === origin));
  const advice = 'Write it as "https://lab.example", with no path, or give "*".';
  if (odd !== undefined) throw new RangeError(`${show(odd)} is not an origin. ${advice}`);
  if (origins.length === 0) return undefined;
  return cors({
    origin: origins.includes("*") ? "*" : origins,
    allowMethods: ["GET", "POST"],
    allowHeaders: ["Authorization", "Content-Type", "Inference-Header-Content-Length"],
    exposeHeaders: ["Retry-After", "Inference-Header-Content-Length"],
    maxAge: 3600,
  });
}

/** Gives a function that throws where a request may not go on. */
export function createGuard({ keys, rateLimit, addressOf }: AppOptions): (context: Context) => Promise<void> {
  const findKey = keys === undefined ? undefined : keyFinder(keys);
  const limiter = typeof rateLimit === "object" ? tokenBuckets(rateLimit.requests, rateLimit.seconds) : rateLimit;
  return async (context) => {
    const key = findKey ? await findKey(context.req.header("Authorization")) : -1;
    // A wrong key counts against its address, so that it cannot use up a real key's allowance.
    const wait = await limiter?.(key >= 0 ? `key ${key}` : `address ${addressOf?.(context) ?? "unknown"}`);
    if (wait) throw retryLater(429, "Too many requests. Slow down, or send them in batches.", wait);
    if (findKey && key < 0)
      throw new HttpProblem(401, 'Send a valid key, as "Authorization: Bearer <key>".', "Authorization", {
        "WWW-Authenticate": "Bearer",
      });
  };
}
