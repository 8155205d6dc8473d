/** The entry for Cloudflare Workers. `posterity build-worker` writes the module that calls it. */
import type { Hono } from "hono";
import { workerdEngine } from "../runtime/engines/workerd.ts";
import { openModel } from "../runtime/model.ts";
import { type BundleFiles, filesOf } from "../runtime/source.ts";
import { createApp } from "./app.ts";

/** Each model opens on its first request, because a Worker's start-up has a time limit. */
export function createWorker(bundles: Readonly<Record<string, BundleFiles>>, onnxRuntime: WebAssembly.Module): Hono {
  const engine = workerdEngine(onnxRuntime);
  const models = Object.entries(bundles).map(([name, files]) => [name, () => openModel(filesOf(files), engine)]);
  return createApp({ models: Object.fromEntries(models) });
}
