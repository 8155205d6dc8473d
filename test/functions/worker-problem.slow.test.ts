/** A problem that is imported from `posterity/problem`, in a Worker and in a page's bundle. */
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { post, ROOT, scratchFolder } from "../support/commands.ts";
import { EXACT_MEAN, LEVEL, OBSERVATION } from "../support/doubted.ts";
import { project } from "../support/projects.ts";
import { expectNear } from "../support/statistics.ts";
import { startWorker } from "../support/workerd.ts";

const FIXTURE = "test/fixtures/format-2";
const files = readdirSync(FIXTURE);
const folder = project(scratchFolder(), {
  ...Object.fromEntries(files.map((file) => [`data/${file}.bin`, readFileSync(join(FIXTURE, file))])),
  "problem.ts": LEVEL,
  "wrangler.toml": 'name = "exact"\nmain = "worker.ts"\ncompatibility_date = "2026-04-01"\n',
  "worker.ts": `import { createWorker } from "posterity/functions/worker";
import problem from "./problem.ts";
${files.map((file, i) => `import file${i} from "./data/${file}.bin";`).join("\n")}
const decay = { ${files.map((file, i) => `"${file}": file${i}`).join(", ")} };
export default createWorker({ bundles: { decay }, problems: { decay: problem } });`,
  "page.ts": `import { loadModel } from "posterity";
import problem from "./problem.ts";
export const model = await loadModel("/models/decay", { problem });`,
});
mkdirSync(join(folder, "node_modules"));
symlinkSync(ROOT, join(folder, "node_modules/posterity"));

test("from cold and at once, workerd gives exact answers", async () => {
  const worker = await startWorker(folder);
  const ask = async (seed) => {
    const reply = await post(`${worker.url}/v1/models/decay/infer`, {
      observation: OBSERVATION,
      correct: "exact",
      seed,
    });
    const { summary, correction } = await reply.json();
    expect(correction.likelihood).toBe("replayed");
    expectNear(summary.rate.mean, EXACT_MEAN, 0.01);
  };
  await Promise.all([1, 2, 3].map(ask)).finally(worker.stop);
});

test("a page that imports its problem bundles for a browser, with no TensorFlow.js", async () => {
  const options = { bundle: true, format: "esm", platform: "browser", write: false, metafile: true } as const;
  const { metafile } = await build({ ...options, entryPoints: [join(folder, "page.ts")] });
  expect(Object.keys(metafile.inputs).filter((path) => /@tensorflow|dist\/training/.test(path))).toEqual([]);
});
