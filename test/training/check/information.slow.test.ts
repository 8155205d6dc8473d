import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { loadModel } from "../../../runtime/node.ts";
import {
  check,
  createRandom,
  defineProblem,
  scalar,
  train,
  trainOnTable,
  uniform,
  vector,
} from "../../../training/index.ts";
import { scratchFolder } from "../../support/commands.ts";

const folder = scratchFolder();

/** A peak of height 1 whose centre the data fix to about `noise`. A few hundred runs cannot teach that. */
const curve = (centre) => range(30).map((i) => Math.exp(-((i - centre) ** 2) / 2));
const peak = (noise) =>
  defineProblem({
    name: "peak",
    parameters: { centre: uniform(5, 25) },
    observation: { y: vector(30) },
    simulate: ({ centre }, random) => ({ y: curve(centre).map((mean) => random.normal(mean, noise)) }),
  });

test("a network that is calibrated but far too wide is published, and its answers warn", async () => {
  const problem = peak(0.001);
  const { files, manifest } = await train(problem, { simulations: 600, calibration: 1400, effort: "quick" });
  const observation = problem.simulate({ centre: 14.3 }, createRandom(1));
  const { summary, validity } = await (await loadModel(files)).infer(observation, { draws: 0 });
  // The Fisher information of the centre is √π / 2 / noise².
  const ratio = summary.centre.sd / (0.001 / Math.sqrt(Math.sqrt(Math.PI) / 2));
  expect(ratio).toBeGreaterThan(5);
  expect(Math.abs(Math.log(validity.checks.information.widthRatio / ratio))).toBeLessThan(Math.log(4));
  expect(validity.verdict).not.toBe("pass");
  expect(validity.reasons.join(" ")).toMatch(/intervals still cover.*more simulations.*posterity refine/);
  expect(manifest.test.findings.join(" ")).not.toMatch(/information/);
  const { checks } = await check(files, { problem, simulations: 400 });
  expect(checks.information.status).toBe("warn");
  expect(checks.verdicts.figures.pass).toBeGreaterThan(0);
});

test("a right network gets no warning, from a problem or from a table", async () => {
  const simulate = ({ mu }, random) => ({ y: random.normal(mu, 0.5) });
  const problem = defineProblem({
    name: "mean",
    parameters: { mu: uniform(-3, 3) },
    observation: { y: scalar() },
    simulate,
  });
  const random = createRandom(1);
  const rows = range(1200)
    .map(() => random.uniform(-3, 3))
    .map((mu) => `${mu},${simulate({ mu }, random).y}`);
  const path = join(folder, "runs.csv");
  writeFileSync(path, ["mu,y", ...rows].join("\n"));
  for (const { files } of [
    await train(problem, { simulations: 900, calibration: 1400, effort: "quick" }),
    await trainOnTable(path, { parameters: "mu=-3..3", effort: "quick" }),
  ]) {
    const { validity } = await (await loadModel(files)).infer({ y: 0.3 }, { draws: 0 });
    expect(validity.checks.information.widthRatio).toBeGreaterThanOrEqual(1);
    expect(validity.checks.information.widthRatio).toBeLessThan(1.2);
  }
});
