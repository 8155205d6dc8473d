import type { Context } from "hono";
import type { Problem } from "../problem/problem.ts";
import type { Engine } from "../runtime/engines/engine.ts";
import type { Model } from "../runtime/model.ts";
import type { Queries } from "../runtime/queries/contract.ts";
import type { ModelStore } from "../runtime/store.ts";
import { parseKeys } from "./keys.ts";
import type { Limits } from "./limits.ts";
import type { Log } from "./log.ts";
import type { Limiter } from "./rate-limit.ts";

export interface AppOptions {
  /** Models by the name in their route. A function is called on its model's first request. */
  readonly models?: Readonly<Record<string, Model | (() => Promise<Model>)>> | undefined;
  /** Published models, which are followed as they change. Of two with one name, the earlier store's is served, and those in `models` come last. */
  readonly store?: ModelStore | readonly ModelStore[] | undefined;
  /** The problems of the store's models by name, for the exact tier and the simulator's predictions. */
  readonly problems?: Readonly<Record<string, Problem>> | undefined;
  /** What runs the store's models. Default: the store's own choice. */
  readonly engine?: Engine | undefined;
  /** What answers the queries of the store's simformers: `queries` from `posterity/queries`. Default: the store's own. */
  readonly queries?: Queries | undefined;
  /** How stale a pointer may be. Default 1. */
  readonly refreshSeconds?: number | undefined;
  /** Bearer keys. With none, the API is open. */
  readonly keys?: readonly string[] | undefined;
  /** The origins whose pages may call the API, or `"*"` for any. Default: none. */
  readonly cors?: readonly string[] | "*" | undefined;
  /** For each client, which is a key or else an address. Default: none. */
  readonly rateLimit?: { readonly requests: number; readonly seconds: number } | Limiter | undefined;
  /** Tells clients without a key apart, for the rate limit. By default they share one. */
  readonly addressOf?: ((context: Context) => string | undefined) | undefined;
  /** Serves the explorer at `/`, and the bundles that it runs in the page. Default true. */
  readonly explorer?: boolean | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Gets an entry for each request and each change of version. Default: only errors, to the console. */
  readonly log?: Log | undefined;
}

/** The options that every entry takes from its environment. */
export function optionsFromEnvironment(environment: Readonly<Record<string, unknown>>): AppOptions {
  const text = (name: string): string | undefined =>
    environment[name] === undefined ? undefined : String(environment[name]);
  const [origins, refresh] = [text("POSTERITY_CORS"), text("POSTERITY_REFRESH_SECONDS")];
  return {
    keys: parseKeys(text("POSTERITY_KEYS"), "POSTERITY_KEYS"),
    cors: origins?.split(/[\s,]+/).filter(Boolean),
    ...(refresh !== undefined && { refreshSeconds: Number(refresh) }),
  };
}
