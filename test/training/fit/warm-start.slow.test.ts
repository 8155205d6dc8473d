import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadModel } from "../../../runtime/index-node.ts";
import { train } from "../../../training/index.ts";
import { locate } from "../../../training/problem/load.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { scratchFolder } from "../../support/commands.ts";
import { problemText, project } from "../../support/projects.ts";
import { mean, sd } from "../../support/statistics.ts";

test("a series' network of format 1 still gives a warm start", async () => {
  const { default: problem } = await import("../../fixtures/format-1-series.ts");
  const { manifest } = await train(problem, {
    simulations: 200,
    calibration: 50,
    effort: "quick",
    warmStart: "test/fixtures/format-1-series",
  });
  const earlier = JSON.parse(readFileSync("test/fixtures/format-1-series/manifest.json", "utf8"));
  expect(manifest.provenance).toMatchObject({ warmStart: earlier.version, weights: earlier.provenance.weights });
});

const scratch = scratchFolder();
const FOLDED = "({ mu }, random) => ({ x: random.normal(Math.abs(mu) + mu / 4, 0.1) })";
const QUICK = { effort: "quick", estimator: "autoregressive", calibration: 500, workers: 1 };

test("a warm start keeps what the earlier version knew", async () => {
  const folder = project(join(scratch, "warm"), { "problem.ts": problemText(FOLDED) });
  const earlier = await train(folder, { ...QUICK, simulations: 8000 });
  const [cold, warm] = [
    await train(folder, { ...QUICK, simulations: 300 }),
    await train(folder, { ...QUICK, simulations: 300, warmStart: earlier.files }),
  ];
  expect(warm.manifest.provenance.warmStart).toBe(earlier.manifest.version);
  const { theta, x } = await simulate((await locate(folder)).problem, { count: 4000, seed: 9, purpose: "check" });
  const models = [await loadModel(warm.files), await loadModel(cold.files)];
  const gains = [];
  for (const [i, mu] of theta.data.entries())
    gains.push(
      (await models[0].logProb({ mu }, { x: x.data[i] })) - (await models[1].logProb({ mu }, { x: x.data[i] })),
    );
  expect(mean(gains)).toBeGreaterThan((3 * sd(gains)) / Math.sqrt(gains.length));
  await expect(train(folder, { warmStart: "models/two-moons" })).rejects.toThrow(/from another problem/);
});
