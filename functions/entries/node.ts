/** The entry for Node. */
import { getConnInfo } from "@hono/node-server/conninfo";
import type { Values } from "../../problem/variables.ts";
import { assemble } from "../app.ts";
import type { AppOptions } from "../options.ts";
import { loadExample } from "../routes/models.ts";
import { type Listening, listen } from "./listen.ts";

export { folderStore } from "../../runtime/node.ts";

export interface ServeOptions extends AppOptions {
  /** Default 8787. With 0, a free one is taken. */
  readonly port?: number | undefined;
  /** Default 127.0.0.1, which only this machine can reach. */
  readonly host?: string | undefined;
}

export interface Serving extends Listening {
  /** The models that were loaded at the start, each with an observation to try. */
  readonly models: readonly { readonly name: string; readonly example: Values }[];
}

/** Keeps a `refreshSeconds` of 0 from polling without a pause. */
const LEAST_POLL_SECONDS = 0.25;

/** Loads and warms up every model, and then listens. It refuses to start with no model that works. */
export async function serve({ port = 8787, host = "127.0.0.1", ...options }: ServeOptions): Promise<Serving> {
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new RangeError(`The port must be from 0 to 65535, but got ${port}.`);
  const { app, catalog, drain } = assemble({ addressOf: (context) => getConnInfo(context).remote.address, ...options });
  const models: Serving["models"][number][] = [];
  const listed = await catalog.list();
  for (const { name } of listed) {
    const lease = await catalog.lease(name, undefined).catch(() => undefined);
    if (lease) models.push({ name, example: await loadExample(lease.model, catalog.folder(name)) });
    lease?.end();
  }
  if (listed.length === 0) throw new Error('There is no trained model to serve. Make one with "posterity train".');
  if (models.length === 0) throw new Error("No model can be loaded.");
  const { url, close } = await listen(app, port, host);
  // Listing reads the pointers, so a new version is ready, or its fault is known, before any request needs it.
  const period = 1000 * Math.max(LEAST_POLL_SECONDS, options.refreshSeconds ?? 1);
  const watching = setInterval(() => catalog.list().catch(() => undefined), period).unref();
  return {
    url,
    models,
    close(seconds) {
      drain();
      clearInterval(watching);
      return close(seconds);
    },
  };
}
