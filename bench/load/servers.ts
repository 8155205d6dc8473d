/** Starts each server on the first core alone, so that the load has the second. */
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type AddressInfo, createServer } from "node:net";
import { resolve as absolute, join } from "node:path";

export interface Server {
  readonly url: string;
  /** Megabytes in memory now, and the most since `resetPeak`. */
  memory(): { now: number; peak: number };
  resetPeak(): void;
  /** Milliseconds of CPU so far. */
  cpu(): number;
  stop(): void;
}

export function freePort(): Promise<number> {
  return new Promise((resolve) => {
    const probe = createServer().listen(0, "127.0.0.1", () => {
      const { port } = probe.address() as AddressInfo;
      probe.close(() => resolve(port));
    });
  });
}

async function start(commandFor: (port: number) => string[]): Promise<Server> {
  const port = await freePort();
  const child: ChildProcess = spawn("taskset", ["-c", "0", ...commandFor(port)], { stdio: "ignore" });
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${url}/health/live`).catch(() => false))) {
    if (child.exitCode !== null) throw new Error(`${commandFor(port).join(" ")} did not start.`);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  const own = (file: string): string => `/proc/${child.pid}/${file}`;
  const megabytes = (key: string): number =>
    Number(new RegExp(`${key}:\\s*(\\d+)`).exec(readFileSync(own("status"), "utf8"))?.[1]) / 1024;
  return {
    url,
    memory: () => ({ now: megabytes("VmRSS"), peak: megabytes("VmHWM") }),
    resetPeak: () => writeFileSync(own("clear_refs"), "5"),
    cpu: () =>
      readdirSync(own("task")).reduce(
        (sum, task) => sum + Number.parseInt(readFileSync(own(`task/${task}/schedstat`), "utf8"), 10) / 1e6,
        0,
      ),
    stop: () => child.kill("SIGKILL"),
  };
}

export const startNode = (...flags: string[]): Promise<Server> =>
  start((port) => [process.execPath, "dist/cli/main.js", "serve", "models", "--port", String(port), ...flags]);

export const startPeer = (python: string, posterior: string): Promise<Server> =>
  start((port) => [python, "bench/load/sbi_server.py", posterior, String(port)]);

/** Builds the Worker as a deployment would, into `folder`. */
export function buildWorker(folder: string, flags: readonly string[] = []): void {
  mkdirSync(folder, { recursive: true });
  execFileSync(process.execPath, [
    "dist/cli/main.js",
    "build-worker",
    "models",
    "--out",
    join(folder, "source"),
    ...flags,
  ]);
  const config = {
    name: "bench",
    main: "source/worker.js",
    compatibility_date: "2026-04-01",
    minify: true,
    define: { "import.meta.url": "'file:///worker.js'" },
  };
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify(config));
  const env = { ...process.env, WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true" };
  // Given a relative path, wrangler writes both beside its config and in the working folder.
  const paths = ["--config", join(folder, "wrangler.json"), "--outdir", absolute(folder, "out")];
  execFileSync("npx", ["wrangler", "deploy", "--dry-run", ...paths], { env });
}

/** workerd itself, since `wrangler dev` puts two proxies in the way. */
export function startWorkerd(folder: string): Promise<Server> {
  const kinds: Record<string, string> = { js: "esModule", wasm: "wasm", bin: "data" };
  const files = readdirSync(join(folder, "out")).sort((a, b) => Number(b === "worker.js") - Number(a === "worker.js"));
  const modules = files.flatMap((file) => {
    const kind = kinds[file.split(".").at(-1) ?? ""];
    return kind ? [`(name = "${file}", ${kind} = embed "out/${file}")`] : [];
  });
  return start((port) => {
    const worker = `(modules = [${modules.join(", ")}], compatibilityDate = "2026-04-01")`;
    const socket = `(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")`;
    const config = `using Workerd = import "/workerd/workerd.capnp";\nconst config :Workerd.Config = (services = [(name = "main", worker = ${worker})], sockets = [${socket}]);\n`;
    writeFileSync(join(folder, "config.capnp"), config);
    return [createRequire(import.meta.url)("workerd").default, "serve", join(folder, "config.capnp")];
  });
}
