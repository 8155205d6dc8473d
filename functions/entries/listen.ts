import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createAdaptorServer, type HttpBindings } from "@hono/node-server";
import type { Hono } from "hono";

export interface Listening {
  readonly url: string;
  /** Takes no more connections, and resolves once the requests in hand are answered, or `seconds` have passed. */
  close(seconds?: number): Promise<void>;
}

const MOST_CONNECTIONS = 2048;

/** Port 0 takes any free port, and `url` says which. */
export function listen(app: Hono, port: number, host: string): Promise<Listening> {
  let isClosing = false;
  const server = createAdaptorServer({
    async fetch(request, bindings) {
      const response = await app.fetch(request, bindings);
      // Told so, a client takes its next request elsewhere, and does not find the connection cut under it.
      if (isClosing) (bindings as HttpBindings).outgoing.setHeader("Connection", "close");
      return response;
    },
  }) as Server;
  server.maxConnections = MOST_CONNECTIONS;
  server.headersTimeout = 70_000;
  // Longer than a load balancer's usual 60 s, so that it is the one to close an idle connection.
  server.keepAliveTimeout = 65_000;
  // Frees the reply of a client that has stopped reading.
  server.timeout = 60_000;

  function close(seconds = 25): Promise<void> {
    isClosing = true;
    const idle = setInterval(() => server.closeIdleConnections(), 200);
    const deadline = setTimeout(() => server.closeAllConnections(), 1000 * seconds);
    return new Promise((resolve) =>
      server.close(() => {
        clearInterval(idle);
        clearTimeout(deadline);
        resolve();
      }),
    );
  }

  return new Promise((resolve, reject) => {
    server.once("error", (error: NodeJS.ErrnoException) =>
      reject(
        error.code === "EADDRINUSE"
          ? new Error(`Port ${port} on ${host} is in use. Choose another with --port.`)
          : error,
      ),
    );
    server.listen(port, host, () => {
      const { port: bound } = server.address() as AddressInfo;
      resolve({ close, url: `http://${host.includes(":") ? `[${host}]` : host}:${bound}` });
    });
  });
}
