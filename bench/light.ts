/** The light engine beside onnxruntime-web: size, time to a first answer, warm answers, and CPU in workerd. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { Hono } from "hono";
import { listen } from "../functions/entries/listen.ts";
import { range } from "../numerics/rows.ts";
import { computeQuantiles } from "../numerics/statistics.ts";
import { readBundle } from "../runtime/bundle/bundle.ts";
import { folderFiles } from "../runtime/node.ts";
import { launchBrowser } from "../test/support/browser.ts";
import { buildWorker, startNode, startWorkerd } from "./load/servers.ts";
import { printTable } from "./print.ts";

const MODELS = ["two-moons", "outbreak", "spectral-line", "reaction-times"];
const ENGINES = ["light", "onnxruntime"] as const;
const FOLDER = ".bench/light";
const COLD_RUNS = 3;

const median = (values: readonly number[]): number => computeQuantiles(values, [0.5])[0];
const sampleOf = (name: string): string => readFileSync(`models/${name}/observation.json`, "utf8");
const kilobytes = (paths: readonly string[]): string =>
  (paths.reduce((sum, path) => sum + gzipSync(readFileSync(path)).length, 0) / 1000).toFixed(0);

async function prepare(): Promise<void> {
  for (const engine of ENGINES) {
    buildWorker(join(FOLDER, engine), ["--engine", engine]);
    const contents =
      engine === "light"
        ? 'export { loadModel } from "posterity";'
        : `import { loadModel as load } from "posterity"; import { webEngine } from "./dist/runtime/engines/web.js";
           export const loadModel = async (files) => load(files, { engine: await webEngine() });`;
    await build({
      stdin: { contents, resolveDir: "." },
      outfile: join(FOLDER, `${engine}.js`),
      bundle: true,
      minify: true,
      format: "esm",
      platform: "browser",
    });
  }
}

const ORT_BINARY = "node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.wasm";

async function sizes(): Promise<void> {
  const codeOf = (engine: string): string[] =>
    readdirSync(join(FOLDER, engine, "out"))
      .filter((file) => /\.(js|wasm)$/.test(file))
      .map((file) => join(FOLDER, engine, "out", file));
  printTable(
    ["KB, gzipped", "Light", "onnxruntime-web"],
    [
      [
        "The Worker's code, with the explorer and without models",
        ...ENGINES.map((engine) => kilobytes(codeOf(engine))),
      ],
      [
        "The browser runtime",
        kilobytes([join(FOLDER, "light.js")]),
        kilobytes([join(FOLDER, "onnxruntime.js"), ORT_BINARY]),
      ],
      ["The element, with its plots", kilobytes(["dist/browser/posterity.js"]), ""],
    ],
  );
}

/** Runs in the page. The bundle is fetched first, so the clock covers the runtime's code, its start and one answer. */
const IN_PAGE = `async ([engine, name, names, observation, calls]) => {
  const files = {};
  for (const file of names) files[file] = await (await fetch("/" + name + "/" + file)).arrayBuffer();
  let started = performance.now();
  const model = await (await import("/" + engine + ".js")).loadModel(files);
  await model.infer(observation);
  const cold = performance.now() - started;
  for (let i = 0; i < calls; i++) await model.infer(observation);
  started = performance.now();
  for (let i = 0; i < calls; i++) await model.infer(observation);
  return [cold, (performance.now() - started) / calls];
}`;

async function inChromium(): Promise<void> {
  const bundles = Object.fromEntries(
    await Promise.all(MODELS.map(async (name) => [name, (await readBundle(folderFiles(`models/${name}`))).files])),
  );
  const binary = readFileSync(ORT_BINARY);
  const app = new Hono()
    .get("/", (context) => context.html(""))
    .get("/:file{.+\\.js}", (context) =>
      context.body(readFileSync(join(FOLDER, context.req.param("file"))), 200, { "Content-Type": "text/javascript" }),
    )
    .get("/:file{.+\\.wasm}", (context) => context.body(binary, 200, { "Content-Type": "application/wasm" }))
    .get("/:name/:file", (context) => context.body(bundles[context.req.param("name")][context.req.param("file")]));
  const [{ url, close }, browser] = [await listen(app, 0, "127.0.0.1"), await launchBrowser()];
  const rows: string[][] = [];
  for (const name of MODELS) {
    const figures: number[][] = [];
    for (const engine of ENGINES) {
      const runs: number[][] = [];
      for (const run of range(COLD_RUNS)) {
        const page = await browser.newPage();
        await page.goto(url);
        // A new page's own start-up would otherwise share the two cores.
        await page.waitForTimeout(300);
        runs.push(
          await page.evaluate(
            `(${IN_PAGE})(${JSON.stringify([engine, name, Object.keys(bundles[name]), JSON.parse(sampleOf(name)), run === 0 ? 200 : 0])})`,
          ),
        );
        await page.close();
      }
      figures.push([median(runs.map(([cold]) => cold)), runs[0][1]]);
    }
    const [ours, theirs] = figures;
    rows.push([
      `\`${name}\``,
      ...[0, 1].flatMap((k) => [ours[k].toFixed(2 * k), theirs[k].toFixed(2 * k), (theirs[k] / ours[k]).toFixed(1)]),
    ]);
  }
  await browser.close();
  await close(0);
  printTable(
    [
      "Chromium, ms",
      "Cold: light",
      "onnxruntime-web",
      "Times faster",
      "Warm: light",
      "onnxruntime-web",
      "Times faster",
    ],
    rows,
  );
}

async function inWorkerd(): Promise<void> {
  const rows: string[][] = [];
  for (const name of MODELS) {
    const figures: number[][] = [];
    for (const engine of ENGINES) {
      const [colds, warms]: number[][] = [[], []];
      for (const run of range(engine === "light" ? COLD_RUNS : 1)) {
        const server = await startWorkerd(join(FOLDER, engine));
        async function cpuOfOne(): Promise<number> {
          const before = server.cpu();
          const response = await fetch(`${server.url}/v1/models/${name}/infer`, {
            method: "POST",
            body: `{"observation":${sampleOf(name)}}`,
          });
          if (!response.ok) throw new Error(await response.text());
          await response.arrayBuffer();
          return server.cpu() - before;
        }
        colds.push(await cpuOfOne());
        for (const _ of range(run === 0 ? 500 : 0)) warms.push(await cpuOfOne());
        server.stop();
      }
      figures.push([median(colds), median(warms.slice(-100)), median(warms.slice(0, 10))]);
    }
    const [ours, theirs] = figures;
    rows.push([
      `\`${name}\``,
      ...[0, 1].flatMap((k) => [ours[k].toFixed(k), theirs[k].toFixed(k), (theirs[k] / ours[k]).toFixed(1)]),
      ours[2].toFixed(1),
    ]);
  }
  printTable(
    [
      "workerd, CPU ms",
      "Cold: light",
      "onnxruntime-web",
      "Times less",
      "Warm: light",
      "onnxruntime-web",
      "Times less",
      "Light, next ten requests",
    ],
    rows,
  );
}

/** From a slider's event to the plots' update, and the gaps between frames while it moves on every one. */
const DRAG = `(async () => {
  const [slider, element] = ["input[type=range]", "posterity-posterior"].map((selector) => document.querySelector(selector));
  const [delays, gaps] = [[], []];
  for (let i = 0, last = performance.now(); i < 300; i++) {
    await new Promise(requestAnimationFrame);
    const started = performance.now();
    gaps.push(started - last);
    last = started;
    const answered = new Promise((resolve) => element.addEventListener("answer", resolve, { once: true }));
    slider.value = 0.25 * Math.sin(i / 20) - 0.1;
    slider.dispatchEvent(new Event("input"));
    await answered;
    delays.push(performance.now() - started);
  }
  return [delays, gaps];
})()`;

async function drag(): Promise<void> {
  const [server, browser] = [await startNode(), await launchBrowser()];
  const page = await browser.newPage();
  await page.goto(`${server.url}/#two-moons`);
  await page.getByText("The checks found nothing wrong.").waitFor();
  const series = await page.evaluate<number[][]>(DRAG);
  await browser.close();
  server.stop();
  const titles = ["From an input to the updated plots", "From frame to frame"];
  printTable(
    ["Dragging on `two-moons`, ms", "Median", "95th percentile"],
    series.map((values, k) => [titles[k], ...computeQuantiles(values, [0.5, 0.95]).map((value) => value.toFixed(1))]),
  );
}

await prepare();
const wanted = process.argv.slice(2);
for (const [name, part] of Object.entries({ sizes, chromium: inChromium, workerd: inWorkerd, drag }))
  if (wanted.length === 0 || wanted.includes(name)) await part();
