import { type Context, Hono } from "hono";
import type { Engine } from "../runtime/engines/engine.ts";
import { lightEngine } from "../runtime/engines/light.ts";
import { describeError, show } from "../runtime/text.ts";
import { Admission } from "./admission.ts";
import { Bodies } from "./bodies.ts";
import { breathing } from "./breathing-engine.ts";
import { type Catalog, fixedCatalog, layered } from "./catalog.ts";
import { corsFor, guardFor } from "./guard.ts";
import { limitsOf, resolveLimits } from "./limits.ts";
import { consoleLog, errorsOnly, type Log } from "./log.ts";
import { Metrics } from "./metrics.ts";
import { type Lease, ModelCache } from "./model-cache.ts";
import type { AppOptions } from "./options.ts";
import { HttpProblem, problemOf } from "./problem-details.ts";
import type { Call, Route, Service } from "./route.ts";
import { MODEL_ROUTES } from "./routes/models.ts";
import { OPERATION_ROUTES } from "./routes/operations.ts";
import { PAGE_ROUTES } from "./routes/pages.ts";
import { PROTOCOL_ROUTES } from "./routes/protocol.ts";
import { storeCatalog } from "./store-catalog.ts";

const ROUTES = [...MODEL_ROUTES, ...OPERATION_ROUTES, ...PROTOCOL_ROUTES];
const OPTIONS = [
  "models",
  "store",
  "engine",
  "queries",
  "refreshSeconds",
  "keys",
  "cors",
  "rateLimit",
  "addressOf",
  "limits",
  "log",
  "explorer",
];

/** The app, and what an entry needs to start and to stop it. */
export interface Assembly {
  readonly app: Hono;
  readonly catalog: Catalog;
  /** From now on the app says that it is not ready, though it still answers. */
  drain(): void;
}

function catalogOf(
  { models, store, engine, queries, refreshSeconds = 1 }: AppOptions,
  cache: ModelCache,
  log: Log,
): Catalog {
  if (!(refreshSeconds >= 0)) throw new RangeError(`"refreshSeconds" must be 0 or more, but got ${refreshSeconds}.`);
  if (!models && !store) throw new TypeError('An app needs "models" or a "store".');
  const followed = [store ?? []].flat().map((each) => {
    async function engineOf(): Promise<Engine> {
      const chosen = engine ?? (await (each.engine ?? lightEngine)());
      // onnxruntime-node gives way to the event loop by itself.
      return chosen.name === "onnxruntime-node" ? chosen : breathing(chosen);
    }
    return storeCatalog({ store: { queries, ...each }, engine: engineOf, cache, refreshSeconds, log });
  });
  return [...followed, ...(models ? [fixedCatalog(models)] : [])].reduce(layered);
}

export function assemble(options: AppOptions): Assembly {
  const stray = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (stray) throw new TypeError(`An app has no option "${stray}". Its options: ${OPTIONS.join(", ")}.`);
  const { log = errorsOnly(consoleLog) } = options;
  const limits = resolveLimits(options.limits);
  const cache = new ModelCache({ models: limits.cachedModels, bytes: limits.cachedBytes });
  const catalog = catalogOf(options, cache, log);
  const [admission, bodies, metrics, guard] = [
    new Admission(limits),
    new Bodies(limits),
    new Metrics(),
    guardFor(options),
  ];
  let isDraining = false;

  const service: Service = {
    catalog,
    routes: ROUTES,
    hasKeys: options.keys !== undefined,
    metricsText: () =>
      metrics.text({
        models: catalog.known(),
        cached: cache.size,
        running: admission.running,
        waiting: admission.waiting,
      }),
    async isReady() {
      if (isDraining) return false;
      if (catalog.known().some(({ serving }) => serving)) return true;
      for (const { name } of await catalog.list()) {
        const lease = await catalog.lease(name, undefined).catch(() => undefined);
        lease?.end();
        if (lease) return true;
      }
      return false;
    },
  };

  /** Guards, queues, counts and logs one request. It is no middleware, so a host app's own routes never meet it. */
  async function run(route: Route, context: Context): Promise<Response> {
    const started = performance.now();
    const request = context.req.raw;
    const leases: Lease[] = [];
    const seen: { model?: string; version?: string; rows?: number; verdict?: string | undefined } = {};
    const call: Omit<Call, "body"> = {
      service,
      request,
      params: context.req.param(),
      async open(name, version) {
        const lease = await catalog.lease(name, version);
        if (!lease) throw new HttpProblem(404, `There is no model ${show(name)}. /v1/models lists them.`, "name");
        leases.push(lease);
        Object.assign(seen, { model: name, version: lease.model.version });
        return { model: lease.model, limits: limitsOf(lease.model.manifest, limits) };
      },
      record(answer) {
        metrics.answer(seen.model ?? "", answer);
        seen.rows = (seen.rows ?? 0) + 1;
        seen.verdict = seen.rows === 1 ? answer.validity.verdict : undefined;
      },
    };
    const queued = (body: Uint8Array): Promise<Response> => admission.run(() => route.handle({ ...call, body }));
    let response: Response;
    try {
      if (!route.isPublic) await guard(context);
      const body = new Uint8Array();
      response = await (route.method === "POST"
        ? bodies.with(request, queued)
        : route.isQueued
          ? queued(body)
          : route.handle({ ...call, body }));
    } catch (error) {
      const problem = problemOf(error);
      if (problem.status === 500)
        log({ level: "error", event: "request failed", route: route.path, ...seen, error: describeError(error) });
      response = route.refuse?.(problem) ?? problem.toResponse();
    } finally {
      for (const lease of leases) lease.end();
    }
    const milliseconds = performance.now() - started;
    metrics.request(route.path, seen.model ?? "", response.status, milliseconds / 1000);
    // A probe every few seconds would bury the rest.
    if (!(route.isPublic && response.ok))
      log({
        level: "info",
        event: "request",
        route: route.path,
        status: response.status,
        milliseconds: Math.round(10 * milliseconds) / 10,
        ...seen,
      });
    return response;
  }

  const app = new Hono();
  const crossOrigin = corsFor(options.cors);
  for (const route of [...ROUTES, ...(options.explorer === false ? [] : PAGE_ROUTES)]) {
    if (crossOrigin && !route.path.startsWith("/web/")) app.use(route.path, crossOrigin);
    const wrongMethod = new HttpProblem(405, `Use ${route.method} here.`, undefined, { Allow: route.method });
    app.on(route.method, route.path, (context) => run(route, context));
    app.all(route.path, () => route.refuse?.(wrongMethod) ?? wrongMethod.toResponse());
  }
  app.notFound(({ req: { path } }) => {
    const problem = new HttpProblem(404, `There is no route ${show(path)}. Try /v1/models.`);
    return path.startsWith("/v2/") ? Response.json({ error: problem.message }, { status: 404 }) : problem.toResponse();
  });
  app.onError((error) => problemOf(error).toResponse());
  return {
    app,
    catalog,
    drain() {
      isDraining = true;
    },
  };
}

/** The HTTP API, as a Hono app that runs on any platform, alone or mounted in another. */
export function createApp(options: AppOptions): Hono {
  return assemble(options).app;
}
