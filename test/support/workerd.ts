import { join } from "node:path";
import { ROOT, startServer } from "./commands.ts";

/** Keeps wrangler off the network. */
export const WRANGLER_ENVIRONMENT = {
  WRANGLER_SEND_METRICS: "false",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_HIDE_BANNER: "true",
  NO_COLOR: "1",
};

/** Runs the Worker that `wrangler.toml` in `cwd` describes, in workerd on a free loopback port. */
export function startWorker(cwd = ROOT) {
  const env = { ...process.env, ...WRANGLER_ENVIRONMENT };
  const args = [
    join(ROOT, "node_modules/wrangler/bin/wrangler.js"),
    "dev",
    "--ip",
    "127.0.0.1",
    "--port",
    "0",
    "--inspector-port",
    "0",
  ];
  return startServer(process.execPath, args, /Ready on http:\S+:\d+\s/, { cwd, env });
}
