/** The entry for AWS Lambda, behind a function URL, API Gateway or a load balancer. */
import { handle } from "hono/aws-lambda";
import { createApp } from "../app.ts";
import { consoleLog } from "../log.ts";
import { type AppOptions, optionsFromEnvironment } from "../options.ts";

export { folderStore } from "../../runtime/node.ts";

/** Lambda allows a reply of 6 MB, and a number takes up to 23 bytes as JSON. */
const LIMITS = { values: 200_000 };

export function createHandler(options: AppOptions): ReturnType<typeof handle> {
  const app = createApp({
    log: consoleLog,
    addressOf: ({ env }) => env?.requestContext?.http?.sourceIp ?? env?.requestContext?.identity?.sourceIp,
    ...optionsFromEnvironment(process.env),
    ...options,
    limits: { ...LIMITS, ...options.limits },
  });
  return handle(app);
}
