import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";
import { problemText, project } from "../support/projects.ts";

const scratch = scratchFolder();
const FOLDED = "({ mu }, random) => ({ x: random.normal(Math.abs(mu) + mu / 4, 0.1) })";

test("retrain publishes a first and a better model, skips an unchanged one, and refuses a worse one", () => {
  const root = project(join(scratch, "ci"), { "models/toy/problem.ts": problemText(FOLDED) });
  function retrain(options) {
    project(root, {
      "models/toy/training.json": JSON.stringify({
        estimator: "autoregressive",
        effort: "quick",
        calibration: 500,
        ...options,
      }),
    });
    const { status, answers } = posterity(
      ["retrain", "--summary", "summary.md", "--reports", "reports", "--workers", "1"],
      { cwd: root },
    );
    return { status, ...answers()[0], current: readFileSync(join(root, "models/toy/current"), "utf8").trim() };
  }
  const first = retrain({ simulations: 2000 });
  expect(first).toMatchObject({ status: 0, outcome: "published", current: first.candidate });
  expect(retrain({ simulations: 2000 })).toMatchObject({ status: 0, outcome: "unchanged" });
  const better = retrain({ simulations: 12_000 });
  expect(better).toMatchObject({ outcome: "published", previous: first.current, current: better.candidate });
  expect(better.comparison.bound).toBeLessThan(0);
  const worse = retrain({ simulations: 200 });
  expect(worse).toMatchObject({
    status: 1,
    outcome: "refused",
    current: better.current,
    comparison: { score: "log loss", isNoWorse: false },
  });
  expect(readFileSync(join(root, "summary.md"), "utf8").match(/\*\*\w+/g)).toEqual([
    "**published",
    "**unchanged",
    "**published",
    "**refused",
  ]);
  expect(readdirSync(join(root, "reports"))).toHaveLength(3);
  writeFileSync(
    join(root, "models/toy/problem.ts"),
    problemText(FOLDED).replaceAll("mu", "nu").replace("sinulate", "simulate"),
  );
  expect(retrain({ simulations: 2000 })).toMatchObject({
    outcome: "refused",
    reasons: expect.arrayContaining([expect.stringMatching(/cannot be compared/)]),
  });
});
