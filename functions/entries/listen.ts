import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createAdaptorServer, type HttpBindings } from "@hono/node-server";
import type { Hono } from "hono";

export interface Listening {
  readonly url: string;
  /** Takes no more connections, and resolves once the open requests are answered, or `seconds` have passed. */
  close(seconds?: number): Promise<void>;
}

/** Node's own settings, with times in milliseconds. */
const SETTINGS = {
  maxConnections: 2048,
  // Longer than a load balancer's usual 60 s, so that it is the one to close an idle connection.
  keepAliveTimeout: 65_000,
  headersTimeout: 70_000,
  // Frees the reply of a client that has stopped reading.
  timeout: 60_000,
};
/** While closing, how long requests get to finish, and how often connections that have fallen idle are closed. */
const CLOSING = { seconds: 25, pollMilliseconds: 200 };

/** Port 0 takes any free port, and `url` says which. */
export function listen(app: Hono, port: number, host: string): Promise<Listening> {
  let isClosing = false;
  const server = createAdaptorServer({
    async fetch(request, bindings) {
      const response = await app.fetch(request, bindings);
      // The header sends a client's next request elsewhere, so that it is not cut off midway.
      if (isClosing) (bindings as HttpBindings).outgoing.setHeader("Connection", "close");
      return response;
    },
  }) as Server;
  Object.assign(server, SETTINGS);

  function close(seconds = CLOSING.seconds): Promise<void> {
    isClosing = true;
    const idle = setInterval(() => server.closeIdleConnections(), CLOSING.pollMilliseconds);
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
    const inUse = `Port ${port} on ${host} is in use. Choose another with --port.`;
    server.once("error", (error: NodeJS.ErrnoException) =>
      reject(error.code === "EADDRINUSE" ? new Error(inUse) : error),
    );
    server.listen(port, host, () => {
      const { port: bound } = server.address() as AddressInfo;
      resolve({ close, url: `http://${host.includes(":") ? `[${host}]` : host}:${bound}` });
    });
  });
}
