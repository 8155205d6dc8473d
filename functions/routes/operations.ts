import { openApiDocument } from "../openapi.ts";
import { retryLater } from "../problem-details.ts";
import { health } from "../reply-schemas.ts";
import type { Route } from "../route.ts";
import { loadExample } from "./models.ts";

export const live: Route["handle"] = async () => Response.json({ live: true });

/** KServe's client reads `ready` where its specification shows `live`, so both are sent. */
export const ready: Route["handle"] = async ({ service }) => {
  if (await service.isReady()) return Response.json({ live: true, ready: true });
  throw retryLater(503, "The server is shutting down, or has no model that it can load.");
};

export const OPERATION_ROUTES: Route[] = [
  {
    method: "GET",
    path: "/health/live",
    isPublic: true,
    contract: { id: "live", summary: "The process is running", reply: health },
    handle: live,
  },
  {
    method: "GET",
    path: "/health/ready",
    isPublic: true,
    contract: { id: "ready", summary: "A model is loaded, and the server is not shutting down", reply: health },
    handle: ready,
  },
  {
    method: "GET",
    path: "/metrics",
    contract: { id: "metrics", summary: "Metrics, in Prometheus's text format", reply: "text/plain" },
    handle: async ({ service }) =>
      new Response(service.metricsText(), { headers: { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" } }),
  },
  {
    method: "GET",
    path: "/openapi.json",
    isPublic: true,
    handle: async ({ service, request }) =>
      Response.json(openApiDocument(service, new URL(request.url).pathname.replace(/\/openapi\.json$/, ""))),
  },
  {
    method: "GET",
    path: "/v1/models/:name/openapi.json",
    isQueued: true,
    async handle({ service, request, params: { name = "" }, open }) {
      const { model } = await open(name, undefined);
      const base = new URL(request.url).pathname.replace(/\/v1\/models\/[^/]+\/openapi\.json$/, "");
      const example = await loadExample(model, service.catalog.folder(name));
      return Response.json(openApiDocument(service, base, { name, manifest: model.manifest, example }));
    },
  },
];
