import { type Context, Hono } from "hono";
import type { Engine } from "../runtime/engines/engine.ts";
import { lightEngine } from "../runtime/engines/light.ts";
import { describeError, show } from "../runtime/text.ts";
import { Admission } from "./admission.ts";
import { Bodies } from "./bodies.ts";
import { type Catalog, fixedCatalog, overlay } from "./catalog.ts";
import { createCors, createGuard } from "./guard.ts";
import { computeModelLimits, resolveLimits } from "./limits.ts";
import { consoleLog, errorsOnly, type Log } from "./log.ts";
import { Metrics } from "./metrics.ts";
import { type Lease, ModelCache } from "./model-cache.ts";
import type { AppOptions } from "./options.ts";
import { HttpProblem, toProblem } from "./problem-details.ts";
import type { Call, Route, Service } from "./route.ts";
import { MODEL_ROUTES } from "./routes/models.ts";
import { OPERATION_ROUTES } from "./routes/operations.ts";
import { PAGE_ROUTES } from "./routes/pages.ts";
import { PROTOCOL_ROUTES } from "./routes/protocol.ts";
import { storeCatalog } from "./store-catalog.ts";
import { withYields } from "./yielding-engine.ts";

const ROUTES = [...MODEL_ROUTES, ...OPERATION_ROUTES, ...PROTOCOL_ROUTES];
const OPTIONS = [
  "models",
  "store",
  "problems",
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

function buildCatalog(options: AppOptions, cache: ModelCache, log: Log): Catalog {
  const { models, store, problems = {}, engine, queries, refreshSeconds = 1 } = options;
  if (!(refreshSeconds >= 0)) throw new RangeError(`"refreshSeconds" must be 0 or more, but got ${refreshSeconds}.`);
  if (!models && !store) throw new TypeError('An app needs "models" or a "store".');
  for (const [name, problem] of Object.entries(problems)) {
    if (typeof problem?.simulate !== "function")
      throw new TypeError(`"problems" must hold what defineProblem gives, but ${show(name)} is ${show(problem)}.`);
    if (!store)
      throw new TypeError('"problems" is for a "store". Open each of "models" with loadModel(source, { problem }).');
  }
  const followed = [store ?? []].flat().map((each) => {
    async function loadEngine(): Promise<Engine> {
      const chosen = engine ?? (await (each.engine ?? lightEngine)());
      // onnxruntime-node gives way to the event loop by itself.
      return chosen.name === "onnxruntime-node" ? chosen : withYields(chosen);
    }
    return storeCatalog({ store: { queries, ...each }, problems, engine: loadEngine, cache, refreshSeconds, log });
  });
  return [...followed, ...(models ? [fixedCatalog(models)] : [])].reduce(overlay);
}

export function assemble(options: AppOptions): Assembly {
  const stray = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (stray) throw new TypeError(`An app has no option "${stray}". Its options: ${OPTIONS.join(", ")}.`);
  const { log = errorsOnly(consoleLog) } = options;
  const limits = resolveLimits(options.limits);
  const cache = new ModelCache(limits);
  const catalog = buildCatalog(options, cache, log);
  const admission = new Admission(limits);
  const bodies = new Bodies(limits);
  const metrics = new Metrics();
  const guard = createGuard(options);
  let isDraining = false;

  const service: Service = {
    catalog,
    routes: ROUTES,
    hasKeys: options.keys !== undefined,
    metricsText: () => metrics.text(catalog.known(), cache.size, admission),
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
        return { model: lease.model, limits: computeModelLimits(lease.model.manifest, limits) };
      },
      record(answer) {
        metrics.answer(seen.model ?? "", answer);
        seen.rows = (seen.rows ?? 0) + 1;
        seen.verdict = seen.rows === 1 ? answer.validity.verdict : undefined;
      },
    };
    const handle = (body: Uint8Array): Promise<Response> => route.handle({ ...call, body });
    const queued = (body: Uint8Array): Promise<Response> => admission.run(() => handle(body));
    let response: Response;
    try {
      if (!route.isPublic) await guard(context);
      if (route.method === "POST") response = await bodies.with(request, queued);
      else response = await (route.isQueued ? queued : handle)(new Uint8Array());
    } catch (error) {
      const problem = toProblem(error);
      if (problem.status === 500)
        log({ level: "error", event: "request failed", route: route.path, ...seen, error: describeError(error) });
      response = route.refuse?.(problem) ?? problem.toResponse();
    } finally {
      for (const lease of leases) lease.end();
    }
    const elapsed = performance.now() - started;
    metrics.request(route.path, seen.model ?? "", response.status, elapsed / 1000);
    const milliseconds = Math.round(10 * elapsed) / 10;
    // Health probes come every few seconds, and would bury the other entries.
    if (!(route.isPublic && response.ok))
      log({ level: "info", event: "request", route: route.path, status: response.status, milliseconds, ...seen });
    return response;
  }

  const app = new Hono();
  const crossOrigin = createCors(options.cors);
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
  app.onError((error) => toProblem(error).toResponse());
  const drain = (): void => {
    isDraining = true;
  };
  return { app, catalog, drain };
}

/** The HTTP API, as a Hono app that runs on any platform, alone or mounted in another. */
export function createApp(options: AppOptions): Hono {
  return assemble(options).app;
}
