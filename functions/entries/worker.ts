/** The entry for Cloudflare Workers. `posterity build-worker` writes the module that calls it. */
import type { ExecutionContext, Hono } from "hono";
import { type Bucket, bucketStore } from "../../runtime/bucket.ts";
import type { BundleFiles } from "../../runtime/bundle/source.ts";
import { memoryStore } from "../../runtime/store.ts";
import { createApp } from "../app.ts";
import { consoleLog } from "../log.ts";
import { type AppOptions, optionsFromEnvironment } from "../options.ts";

export interface WorkerOptions extends Omit<AppOptions, "store"> {
  /** Each bundled model's files. */
  readonly bundles?: Readonly<Record<string, BundleFiles>>;
}

type Bindings = Readonly<Record<string, unknown>> & {
  readonly MODELS?: Bucket;
  readonly RATE_LIMITER?: { limit(options: { key: string }): Promise<{ success: boolean }> };
};

/** An isolate has 128 MB for all its requests together. */
const LIMITS = { running: 2, heldBytes: 2 ** 23, cachedModels: 8, cachedBytes: 2 ** 24 };
/** The shorter of the binding's two periods. It does not tell when a client's allowance returns. */
const RETRY_SECONDS = 10;

function createWorkerApp({ bundles = {}, ...options }: WorkerOptions, bindings: Bindings): Hono {
  const { MODELS, RATE_LIMITER, POSTERITY_PREFIX = "" } = bindings;
  return createApp({
    // Each read of a pointer is a billed call to R2, and bundled models never change.
    refreshSeconds: MODELS ? 5 : 60,
    log: consoleLog,
    addressOf: (context) => context.req.header("CF-Connecting-IP"),
    rateLimit: RATE_LIMITER && (async (key) => ((await RATE_LIMITER.limit({ key })).success ? 0 : RETRY_SECONDS)),
    ...optionsFromEnvironment(bindings),
    ...options,
    store: [...(MODELS ? [bucketStore(MODELS, String(POSTERITY_PREFIX))] : []), memoryStore(bundles)],
    limits: { ...LIMITS, ...options.limits },
  });
}

/** Models open on their first request, because a Worker's start-up has a time limit and may do no I/O. */
export function createWorker(options: WorkerOptions): {
  fetch(request: Request, bindings: Bindings, context: ExecutionContext): Promise<Response>;
} {
  let app: Hono | undefined;
  return {
    async fetch(request, bindings, context) {
      app ??= createWorkerApp(options, bindings);
      const response = Promise.resolve(app.fetch(request, bindings, context));
      // A request whose client hangs up is otherwise dropped midway, and would never give back its turn.
      context.waitUntil(response);
      return response;
    },
  };
}
