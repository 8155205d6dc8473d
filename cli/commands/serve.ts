import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { serve } from "../../functions/entries/node.ts";
import { parseKeys } from "../../functions/keys.ts";
import { DEFAULT_LIMITS, type Limits } from "../../functions/limits.ts";
import { errorsOnly, type Log, logLine } from "../../functions/log.ts";
import { optionsFromEnvironment } from "../../functions/options.ts";
import { lightEngine } from "../../runtime/engines/light.ts";
import { folderStore, isTrained } from "../../runtime/node.ts";
import type { ModelStore } from "../../runtime/store.ts";
import { quoteForShell } from "../../runtime/text.ts";
import { warnOfChangedProblem } from "../changed-problem.ts";
import { findModels } from "../find-models.ts";
import { choice, number, repeated } from "../flags.ts";
import { openForServer } from "../problem-file.ts";

interface Flags {
  readonly port: number;
  readonly host: string;
  readonly keysFile?: string;
  readonly cors?: string[];
  readonly rateLimit?: { requests: number; seconds: number };
  readonly limit?: Partial<Limits>;
  readonly refresh?: number;
  readonly quiet?: boolean;
  readonly explorer: boolean;
  readonly engine?: string;
}

function parseRate(text: string): Flags["rateLimit"] {
  const [, requests, unit] = /^(\d+)\/(s|min|h)$/.exec(text) ?? [];
  if (!requests) throw new InvalidArgumentError("Write it as 20/s, 600/min or 10000/h.");
  return { requests: Number(requests), seconds: { s: 1, min: 60, h: 3600 }[unit] as number };
}

function addLimit(text: string, earlier: Partial<Limits> = {}): Partial<Limits> {
  const [name, value = ""] = text.split("=");
  return { ...earlier, [name]: number(value) };
}

async function run(root: string, flags: Flags): Promise<void> {
  const { port, host, keysFile, rateLimit, limit: limits, quiet, explorer } = flags;
  for (const { folder } of findModels(root)) await warnOfChangedProblem(folder);
  const given = optionsFromEnvironment(process.env);
  const keys = keysFile === undefined ? given.keys : parseKeys(await readFile(keysFile, "utf8"), keysFile);
  const toStandardError: Log = (entry) => void process.stderr.write(`${logLine(entry)}\n`);
  // A log that nobody reads any longer is no reason to stop answering.
  process.stderr.on("error", () => undefined);
  const log = quiet ? errorsOnly(toStandardError) : toStandardError;
  const { cors = given.cors, refresh: refreshSeconds = given.refreshSeconds } = flags;
  const engine = flags.engine === "light" ? await lightEngine() : undefined;
  const settings = { keys, cors, refreshSeconds, rateLimit, limits, log, explorer };
  const store: ModelStore = {
    ...folderStore(root),
    findProblem: (model, manifest) =>
      openForServer(isTrained(root) ? root : join(root, model), manifest, (error) =>
        log({ level: "error", event: "problem in doubt", model, error }),
      ),
  };
  const { url, models, close } = await serve({ store, engine, port, host, ...settings });
  for (const signal of ["SIGTERM", "SIGINT"] as const) {
    // Once, so that a second signal ends the process at once.
    process.once(signal, () => {
      log({ level: "info", event: "draining", signal });
      void close().then(() => process.exit());
    });
  }
  if (!keys && !/^(localhost|127\.[\d.]+|::1)$/.test(host))
    console.warn(`Warning: anyone who can reach ${host} may call this server. Set POSTERITY_KEYS to require a key.`);
  const authorization = keys ? ` -H "Authorization: Bearer $KEY"` : "";
  const requests = models.map(({ name, example }) => {
    const body = quoteForShell(JSON.stringify({ observation: example, draws: 5 }));
    return `  curl ${url}/v1/models/${name}/infer${authorization} -H 'Content-Type: application/json' -d ${body}\n`;
  });
  const invitation = explorer ? `\n\nOpen ${url}/ to explore them in a browser.` : "";
  const names = models.map(({ name }) => name).join(", ");
  console.log(`Serving ${names} at ${url}${invitation}\n\nTry:\n\n${requests.join("\n")}`);
}

export const serveCommand = new Command("serve")
  .description("answer over HTTP, for every model in a folder, and follow what is published there")
  .argument("<models>", "a folder of model folders or bundles")
  .option("--port <n>", "the port; 0 takes a free one", number, 8787)
  .option("--host <host>", "the address to listen on", "127.0.0.1")
  .option(
    "--keys-file <file>",
    "require one of the bearer keys in this file (default: those in POSTERITY_KEYS, if set)",
  )
  .option("--cors <origin>", 'let pages from this origin call the API, or from any with "*"; may be repeated', repeated)
  .option("--rate-limit <rate>", "requests for each key or address, such as 600/min", parseRate)
  .option("--limit <name=n>", `set one of ${Object.keys(DEFAULT_LIMITS).join(", ")}; may be repeated`, addLimit)
  .option("--refresh <seconds>", "how often to look for a new version (default: 1)", number)
  .addOption(choice("--engine <name>", "what runs the models (default: onnxruntime)", ["onnxruntime", "light"]))
  .option("--no-explorer", "serve neither the explorer nor the bundles' files")
  .option("--quiet", "log only errors")
  .action(run);
