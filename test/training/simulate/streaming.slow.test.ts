import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadModel } from "../../../runtime/node.ts";
import { check, train } from "../../../training/index.ts";
import { scratchFolder } from "../../support/commands.ts";
import { problemText, project } from "../../support/projects.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

const scratch = scratchFolder();
const QUICK = { effort: "quick", estimator: "autoregressive", calibration: 500, workers: 1 };

test("a store that exceeds memory is streamed, and failed runs are in the report", async () => {
  const text = problemText(
    "({ mu }, random) => ({ x: mu > 1.5 ? [] : Array.from({ length: 20 }, () => random.normal(mu, 1)) })",
  );
  const folder = project(join(scratch, "large"), {
    "problem.ts": text.replace("normal, scalar", "normal, vector").replace("scalar()", "vector(20)"),
  });
  const notes = [];
  const options = { ...QUICK, simulations: 12_000, memory: 1 };
  await expect(train(folder, options)).rejects.toThrow(/With a store/);
  const { files, manifest } = await train(folder, {
    ...options,
    store: join(scratch, "store"),
    reporter: { note: (note) => notes.push(note) },
  });
  expect(notes.join()).toMatch(/Streaming the simulations from the store, in 6 parts/);
  expectNear(manifest.provenance.simulations / 12_000, 0.933, 0.01);
  const { summary } = await (await loadModel(files)).infer({
    x: Array.from({ length: 20 }, (_, i) => Math.sin(7 * i) - 0.5),
  });
  expectAllNear([summary.mu.mean, summary.mu.sd], [-0.45, Math.sqrt(1 / 21)], 0.07);
  expect(await (await check(files, { problem: folder, simulations: 200, workers: 1 })).html()).toMatch(
    /conditional on a valid run/,
  );
  expect(readdirSync(join(scratch, "store/checkpoints"))).toEqual([]);
});
