/** How simulating scales: on a busy simulator with two cores, and on a sleeping one to 32 workers. It needs redis-server. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../numerics/rows.ts";
import { locate } from "../training/problem/load.ts";
import { Simulator, type SimulatorOptions } from "../training/simulate/simulator.ts";
import { freePort } from "./load/servers.ts";
import { printTable } from "./print.ts";

const FOLDER = ".bench/workers";
const BODIES = {
  busy: "let x = mu; for (let i = 0; i < 1e6; i++) x = Math.sin(x) + mu; return { x };",
  sleeping: "await new Promise((done) => setTimeout(done, 50)); return { x: mu };",
};

function write(name: keyof typeof BODIES): string {
  const file = join(FOLDER, `${name}.ts`);
  const head = 'import { defineProblem, normal, scalar } from "posterity/training";';
  const declared = `name: "${name}", parameters: { mu: normal(0, 1) }, observation: { x: scalar() }`;
  writeFileSync(
    file,
    `${head}\nexport default defineProblem({ ${declared}, async simulate({ mu }) { ${BODIES[name]} } });\n`,
  );
  return file;
}

/** Runs a second, once every worker has loaded the problem. */
async function rateOf(file: string, workers: number, count: number, options: SimulatorOptions): Promise<number> {
  const simulator = new Simulator(
    await locate(file),
    { ...options, store: join(FOLDER, `store-${crypto.randomUUID()}`) },
    1,
  );
  await simulator.ensure({ purpose: "test" }, 16 * workers);
  const started = performance.now();
  await simulator.ensure({ purpose: "fit" }, count);
  const seconds = (performance.now() - started) / 1000;
  await simulator.close();
  return count / seconds;
}

const children: ChildProcess[] = [];
async function start(command: string, words: string[], ready: RegExp): Promise<void> {
  const child = spawn(command, words);
  children.push(child);
  const watch = async (stream: NodeJS.ReadableStream): Promise<void> => {
    while (!ready.test(String((await once(stream, "data"))[0])));
  };
  await Promise.race([child.stdout, child.stderr].map(watch));
}

rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
const port = String(await freePort());
const queue = `redis://127.0.0.1:${port}`;
try {
  await start("redis-server", ["--port", port, "--bind", "127.0.0.1", "--save", ""], /Ready to accept/);
  async function queued(file: string, counts: readonly number[], runsEach: number): Promise<number[]> {
    const rates: number[] = [];
    for (const [k, workers] of counts.entries()) {
      console.warn(`${file}, ${workers} workers…`);
      const words = ["dist/cli/main.js", "worker", file, "--queue", queue, "--workers", "1"];
      await Promise.all(range(workers - (counts[k - 1] ?? 0)).map(() => start(process.execPath, words, /Ready for/)));
      rates.push(await rateOf(file, workers, runsEach * workers, { queue }));
    }
    return rates;
  }
  const rowOf = (title: string, rates: readonly number[]): string[] => [
    title,
    ...rates.map((rate) => `${rate.toFixed(0)} (${(rate / rates[0]).toFixed(2)}×)`),
  ];
  const busy = write("busy");
  const threads = [await rateOf(busy, 1, 400, { workers: 1 }), await rateOf(busy, 2, 800, { workers: 2 })];
  printTable(
    ["Busy: runs a second", "1 worker", "2 workers"],
    [rowOf("Threads", threads), rowOf("Queue", await queued(busy, [1, 2], 400))],
  );
  const counts = [1, 2, 8, 32];
  printTable(
    ["Sleeping for 50 ms", ...counts.map(String)],
    [rowOf("Queue", await queued(write("sleeping"), counts, 96))],
  );
} finally {
  for (const child of children) child.kill("SIGKILL");
}
