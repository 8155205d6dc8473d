import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";

test("the command starts from the folder's model, says how far the two disagree, and goes on past a bad row", () => {
  const file = join(scratchFolder(), "rows.csv");
  writeFileSync(file, "x_1,x_2\n0.1,oops\n0,0.2\n");
  const { answers, status, stderr } = posterity([
    "refine",
    "models/two-moons",
    file,
    "--method",
    "abc",
    "--simulations",
    "40000",
    "--seed",
    "1",
  ]);
  const [bad, good] = answers();
  expect([status, bad.row, good.intervals.theta_1.kind, good.samples.theta_1.length]).toEqual([1, 1, "credible", 1000]);
  expect(good.model.version).toMatch(/^[0-9a-f]{16}$/);
  expect(good.refinement.disagreement.largestShift).toBeLessThan(0.3);
  expect(stderr).toMatch(/Refining…/);
});
