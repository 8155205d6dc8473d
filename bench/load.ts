/** The servers under load from `wrk`, beside sbi. It needs Linux, two cores, and the peer that `npm run bench` trained. */

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { buildWorker, type Server, startNode, startPeer, startWorkerd } from "./load/servers.ts";
import { printTable } from "./print.ts";
import { ensurePython } from "./workspace.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { python: { type: "string" }, work: { type: "string", default: ".bench" } },
});
const folder = join(values.work, "load");
const observation = { x: [0, 0] };

interface Run {
  readonly requests: number;
  readonly perSecond: number;
  readonly p50: number;
  readonly p99: number;
}

function wrk({ url }: Server, connections: number, seconds: number, draws = 1000): Run {
  const script = `wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = '${JSON.stringify({ observation, draws })}'
done = function(s, latency)
  local e = s.errors
  io.write(string.format("\\n[%d, %d, %d, %d, %d]", s.requests, s.duration, latency:percentile(50), latency:percentile(99), e.status + e.read + e.write + e.connect + e.timeout))
end`;
  writeFileSync(join(folder, "post.lua"), script);
  const flags = ["-t1", `-c${connections}`, `-d${seconds}s`, "-s", join(folder, "post.lua")];
  const output = execFileSync("taskset", ["-c", "1", "wrk", ...flags, `${url}/v1/models/two-moons/infer`], {
    encoding: "utf8",
  });
  const [requests, duration, p50, p99, errors] = JSON.parse(output.slice(output.lastIndexOf("\n")));
  if (errors > 0) throw new Error(`${errors} requests failed:\n${output}`);
  return { requests, perSecond: (1e6 * requests) / duration, p50: p50 / 1000, p99: p99 / 1000 };
}

const OURS = { Node: startNode, workerd: () => startWorkerd(folder) };

async function throughput(): Promise<void> {
  const python = values.python ?? ensurePython(join(values.work, "venv"));
  const starters = {
    "sbi behind FastAPI": () => startPeer(python, join(values.work, "two-moons", "sbi-nsf.pt")),
    ...OURS,
    "Node, `--engine light`": () => startNode("--engine", "light"),
  };
  const rows: string[][] = [];
  let peer: number | undefined;
  for (const [name, start] of Object.entries(starters)) {
    console.warn(`${name}…`);
    const server = await start();
    wrk(server, 4, 5);
    const [alone, crowded] = [wrk(server, 1, 4), wrk(server, 8, 6)];
    server.stop();
    const best = Math.max(alone.perSecond, crowded.perSecond);
    peer ??= best;
    rows.push([
      name,
      best.toFixed(0),
      (best / peer).toFixed(1),
      ...[alone, crowded].map(({ p50, p99 }) => `${p50.toFixed(1)}, ${p99.toFixed(1)}`),
    ]);
  }
  printTable(
    ["Server", "Requests a second", "Times sbi", "1 connection: p50, p99 ms", "8 connections: p50, p99 ms"],
    rows,
  );
}

/** Well past 100,000, since workerd's heap takes about that long to reach its working size. */
const COUNTS = [20_000, 60_000, 100_000, 150_000, 200_000, 250_000, 300_000];

async function memory(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, start] of Object.entries(OURS)) {
    const server = await start();
    const sizes: string[] = [];
    for (let done = 0; sizes.length < COUNTS.length; ) {
      done += wrk(server, 8, 2, 10).requests;
      if (done < COUNTS[sizes.length]) continue;
      console.warn(`${name}: ${done} requests`);
      sizes.push(server.memory().now.toFixed(0));
    }
    server.stop();
    rows.push([name, ...sizes]);
  }
  printTable(["MB after", ...COUNTS.map((count) => count.toLocaleString("en"))], rows);
}

/** The whole process's growth from idle, which overstates the isolate's. */
async function largest(): Promise<void> {
  const sampleOf = (name: string): object => JSON.parse(readFileSync(`models/${name}/observation.json`, "utf8"));
  const requests: Record<string, [string, object]> = {
    "100,000 draws of 5 quantities": [
      "spectral-line/infer",
      { observation: sampleOf("spectral-line"), draws: 100_000 },
    ],
    "1,000 rows of 100 draws": [
      "spectral-line/batch",
      { observations: Array(1000).fill(sampleOf("spectral-line")), draws: 100 },
    ],
    "10,000 corrected draws": [
      "spectral-line/infer",
      { observation: sampleOf("spectral-line"), draws: 10_000, correct: "importance" },
    ],
  };
  const rows: string[][] = [];
  for (const [name, [path, body]] of Object.entries(requests)) {
    const server = await startWorkerd(folder);
    server.resetPeak();
    const idle = server.memory().now;
    let isDone = false;
    const reply = fetch(`${server.url}/v1/models/${path}`, { method: "POST", body: JSON.stringify(body) })
      .then(async (response) =>
        response.ok ? response.arrayBuffer() : Promise.reject(new Error(await response.text())),
      )
      .finally(() => {
        isDone = true;
      });
    let slowest = 0;
    while (!isDone) {
      const started = performance.now();
      await (await fetch(`${server.url}/health/live`)).text();
      slowest = Math.max(slowest, performance.now() - started);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    rows.push([
      name,
      ((await reply).byteLength / 2 ** 20).toFixed(1),
      (server.memory().peak - idle).toFixed(0),
      slowest.toFixed(0),
    ]);
    server.stop();
  }
  printTable(
    ["Request to a cold workerd", "Reply, MB", "Peak above idle, MB", "Slowest health check meanwhile, ms"],
    rows,
  );
}

mkdirSync(folder, { recursive: true });
buildWorker(folder);
for (const [name, part] of Object.entries({ throughput, memory, largest }))
  if (positionals.length === 0 || positionals.includes(name)) await part();
