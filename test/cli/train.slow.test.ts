import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadModel } from "../../runtime/node.ts";
import { createRandom } from "../../training/index.ts";
import { posterity, scratchFolder } from "../support/commands.ts";
import { problemText, project } from "../support/projects.ts";
import { expectNear } from "../support/statistics.ts";

const scratch = scratchFolder();
const QUICK = ["--effort", "quick"];

test("a sorted table trains into --out", () => {
  const random = createRandom(1);
  const rows = Array.from({ length: 3000 }, (_, i) => -2 + (4 * i) / 2999).map(
    (mu) => `${random.normal(mu, 0.3)},${mu}`,
  );
  const [table, out] = [join(scratch, "runs.csv"), join(scratch, "bundle")];
  writeFileSync(table, `y,mu\n${rows.join("\n")}`);
  expect(posterity(["train", table, "--parameters", "mu=-2..2", "--out", out, ...QUICK]).stderr).toMatch(
    /2250 rows, with 600 more to calibrate and 150 to test/,
  );
  const [{ summary }] = posterity(["infer", out, "-"], { input: '{"y": 0.5}' }).answers();
  expectNear(summary.mu.mean, 0.5, 0.1);
  expectNear(summary.mu.sd, 0.3, 0.06);
});

test("multilevel training runs from the command, and calibrates on the costly simulator", async () => {
  const text = problemText(
    "({ mu }, random) => ({ x: random.normal(mu, 0.5) })",
    "approximations: [({ mu }, random) => ({ x: random.normal(mu + 1, 0.5) })]",
  );
  const cwd = project(join(scratch, "levels"), { "problem.ts": text });
  const flags = [
    "--simulations",
    "200",
    "--cheap-simulations",
    "2000",
    "--effort",
    "quick",
    "--estimator",
    "mixture",
    "--out",
    "bundle",
  ];
  expect(posterity(["train", ".", ...flags], { cwd }).status).toBe(0);
  const model = await loadModel(join(cwd, "bundle"));
  expect(model.manifest.provenance).toMatchObject({ simulations: 200, cheapSimulations: [2000] });
  // The cheap simulator alone would give −0.8.
  expectNear((await model.infer({ x: 0 })).summary.mu.mean, 0, 0.3);
});
