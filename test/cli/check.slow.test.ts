import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";

const scratch = scratchFolder();

describe("posterity check", () => {
  test("fails a model that merely returns the prior, and keeps its names as text", async () => {
    const source = `import { defineProblem, normal, scalar } from "posterity/training";
      export default defineProblem({ name: "deaf", description: "<script>alert(1)</script>", parameters: { "<img src=x>": normal(0, 1) },
        observation: { x: scalar() }, units: { x: '"><b>' }, simulate: (_, random) => ({ x: random.normal() }) });`;
    const [file, bundle, report] = ["deaf.ts", "deaf", "deaf.html"].map((name) => join(scratch, name));
    writeFileSync(file, source);
    expect(
      posterity([
        "train",
        file,
        "--simulations",
        "1000",
        "--effort",
        "quick",
        "--estimator",
        "mixture",
        "--out",
        bundle,
      ]).status,
    ).toBe(0);
    const { status, stderr, answers } = posterity(["check", bundle, "--problem", file, "--report", report]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/merely returns the prior/);
    expect(answers()[0].checks).toMatchObject({ ranks: { status: "pass" }, recovery: { status: "fail" } });
    expect(readFileSync(report, "utf8")).not.toMatch(/<script|<img|"><b>\)/);
  });
});
