import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createRandom } from "../training/index.ts";
import { MAIN, post, posterity, scratchFolder, startServer } from "./support/commands.ts";
import { expectNear } from "./support/statistics.ts";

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

test("a bad row is reported in its place, and a failing verdict is no error", () => {
  const args = ["infer", "models/two-moons", "-", "--draws", "0"];
  const mixed = posterity(args, { input: "id,x_1,x_2\na,0,0\nb,0,oops\nc,9,9\n" });
  expect(mixed.status).toBe(1);
  expect(mixed.answers()).toMatchObject([
    { id: "a", validity: { verdict: "pass" } },
    { row: 2, id: "b", error: expect.stringContaining("x_2") },
    { validity: { verdict: "fail" } },
  ]);
  expect(posterity(args, { input: "x_1,x_2\n9,9\n" }).status).toBe(0);
});

test("a pipe is answered line by line, before it closes", async () => {
  const child = spawn(process.execPath, [MAIN, "infer", "models/two-moons", "-", "--draws", "0"]);
  child.stdin.write("x_1,x_2\n0,0\n");
  expect(JSON.parse(await once(child.stdout, "data")).model.name).toBe("two-moons");
  child.stdin.end();
  expect((await once(child, "exit"))[0]).toBe(0);
});

test.each([
  [["infer", "nowhere", "-"], /No trained model in nowhere/],
  [["infer", "models/outbreak", "none.csv"], /none\.csv does not exist/],
  [["infer", "models/outbreak", "-", "--level", "95"], /"level"/],
  [["train", "models/outbreak", "--estimator", "magic"], /must be one of auto, mixture/],
  [["train", "models/outbreak", "--out", "models/outbreak"], /is a model folder/],
  [["train", "README.md"], /--parameters/],
  [["serve", "docs"], /no trained model/],
])("%j gives one plain message", (args, message) => {
  const { status, stdout, stderr } = posterity(args, { input: "" });
  expect([status, stdout, stderr.trim().split("\n").length]).toEqual([1, "", 1]);
  expect(stderr).toMatch(message);
});

test("serve prints requests that work", async () => {
  const { output, url, stop } = await startServer(
    process.execPath,
    [MAIN, "serve", "models", "--port", "0"],
    /two-moons\/infer.*\n/,
  );
  try {
    const requests = [...output.matchAll(/curl (\S+) .* -d '(.*)'/g)];
    expect(requests).toHaveLength(5);
    for (const [, address, body] of requests)
      expect((await (await post(address, JSON.parse(body))).json()).validity.verdict).toBe("pass");
    expect(posterity(["serve", "models", "--port", new URL(url).port]).stderr).toMatch(/is in use/);
  } finally {
    stop();
  }
});
