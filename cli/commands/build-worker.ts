import { copyFile, mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { type Bundle, readBundle } from "../../runtime/bundle/bundle.ts";
import { FILES, SAMPLE } from "../../runtime/bundle/names.ts";
import { folderFiles } from "../../runtime/node.ts";
import { findModels } from "../find-models.ts";
import { choice } from "../flags.ts";

const BANNER = "// Written by posterity build-worker, which replaces this file and the data folder beside it.";

/** Wrangler imports a `.bin` file as bytes and a `.wasm` file as a compiled module, with no rules to set. */
async function run(root: string | undefined, flags: { out: string; engine: string; queries?: boolean }): Promise<void> {
  const { out, engine, queries } = flags;
  const bundles: [string, Bundle["files"]][] = [];
  for (const { name, folder } of root === undefined ? [] : findModels(root)) {
    const source = folderFiles(folder);
    const sample = await source.read(SAMPLE);
    bundles.push([name, { ...(await readBundle(source)).files, ...(sample && { [SAMPLE]: sample }) }]);
  }
  const main = join(out, "worker.js");
  const isOurs = (await readFile(main, "utf8").catch(() => "")).startsWith(BANNER);
  await mkdir(out, { recursive: true });
  if (!isOurs && (await readdir(out)).length > 0)
    throw new Error(`${out} holds other files. Give --out an empty folder.`);
  await writeFile(main, BANNER);
  await rm(join(out, "data"), { recursive: true, force: true });
  await mkdir(join(out, "data"));
  const own = (path: string): string => JSON.stringify(fileURLToPath(new URL(`../../${path}`, import.meta.url)));
  const imports = [`import { createWorker } from ${own("functions/entries/worker.js")};`];
  const isHeavy = engine === "onnxruntime";
  if (isHeavy) {
    const binary = createRequire(import.meta.url).resolve("onnxruntime-web/ort-wasm-simd-threaded.wasm");
    await copyFile(binary, join(out, "data", "engine.wasm"));
    imports.push(
      `import { workerdEngine } from ${own("runtime/engines/workerd.js")};`,
      `import engine from "./data/engine.wasm";`,
    );
  }
  const hasQueries = queries || bundles.some(([, files]) => FILES.query in files);
  if (hasQueries) imports.push(`import { queries } from ${own("runtime/queries.js")};`);
  const entries: string[] = [];
  for (const [name, files] of bundles) {
    const members: string[] = [];
    for (const [file, bytes] of Object.entries(files)) {
      const binding = `file${imports.length}`;
      await writeFile(join(out, "data", `${name}.${file}.bin`), bytes);
      imports.push(`import ${binding} from "./data/${name}.${file}.bin";`);
      members.push(`"${file}": ${binding}`);
    }
    entries.push(`  "${name}": { ${members.join(", ")} },`);
  }
  const options = `${isHeavy ? "engine: workerdEngine(engine), " : ""}${hasQueries ? "queries, " : ""}`;
  const lines = [BANNER, ...imports, "", `export default createWorker({ ${options}bundles: {`, ...entries, "} });"];
  await writeFile(main, `${lines.join("\n")}\n`);
  console.log(main);
}

export const buildWorkerCommand = new Command("build-worker")
  .description("write a Cloudflare Worker that holds every model in a folder; wrangler.toml runs this")
  .argument("[models]", "a folder of model folders or bundles; leave it out to serve from R2 alone")
  .requiredOption("--out <dir>", "where to write worker.js and its data")
  .addOption(choice("--engine <name>", "what runs the models", ["light", "onnxruntime"]).default("light"))
  .option("--queries", "answer the queries of simformers in R2; a bundled one needs no flag")
  .action(run);
