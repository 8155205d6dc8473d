import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";
import { expectNear } from "../support/statistics.ts";

const scratch = scratchFolder();
const QUICK = ["--effort", "quick"];

test("a problem file outside any project trains, publishes and answers", () => {
  const folder = join(scratch, "gauss");
  mkdirSync(folder);
  writeFileSync(
    join(folder, "problem.ts"),
    `import * as tf from "@tensorflow/tfjs";
     import { defineProblem, normal, scalar } from "posterity/training";
     const noise: number = 1;
     export default defineProblem({
       name: "gauss", parameters: { mu: normal(0, 1) }, observation: { y: scalar() },
       derived: { twice: ({ mu }) => tf.mul(mu, 2) },
       simulate: ({ mu }, random) => ({ y: random.normal(mu, noise) }),
     });`,
  );
  const trained = posterity(["train", folder, "--simulations", "2000", ...QUICK]);
  expect(trained.stderr).toMatch(/2000 simulations, with 2000 more to calibrate[\s\S]*Chose/);
  expect(trained.answers()[0].version).toBe(readFileSync(join(folder, "current"), "utf8").trim());
  const [answer] = posterity(["infer", folder, "-", "--draws", "3"], { input: "y\n1\n" }).answers();
  expectNear(answer.summary.twice.mean, 1, 0.25);
  expect(answer.samples.mu).toHaveLength(3);
});
