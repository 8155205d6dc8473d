import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import {
  check,
  createRandom,
  defineProblem,
  normal,
  scalar,
  train,
  trainOnTable,
  writeBundle,
} from "../../../training/index.ts";
import { posterity, scratchFolder } from "../../support/commands.ts";

const random = createRandom(1);
const scratch = scratchFolder();

describe("posterity check", () => {
  const options = { simulations: 2000, calibration: 1000, effort: "quick", estimator: "mixture" };

  test("fails a model whose simulator has changed, and refuses another problem", async () => {
    const problemWith = (noise, name = "mu") =>
      defineProblem({
        name: "drift",
        parameters: { [name]: normal(0, 1) },
        observation: { x: scalar() },
        simulate: (given, source) => ({ x: source.normal(given[name], noise) }),
      });
    const { files } = await train(problemWith(0.3), options);
    expect((await check(files, { problem: problemWith(0.3) })).passed).toBe(true);
    const { checks } = await check(files, { problem: problemWith(0.6) });
    expect([checks.ranks, checks.expectedCoverage, checks.conformalCoverage].map(({ status }) => status)).toEqual(
      Array(3).fill("fail"),
    );
    await expect(check(files, { problem: problemWith(0.3, "nu") })).rejects.toThrow(
      /not this model's. Its parameters: nu/,
    );
  });

  test("uses only the test rows of the training table, even when that is saved again", async () => {
    const lines = (count) => [
      "mu,x",
      ...range(count)
        .map(() => random.normal())
        .map((mu) => `${mu},${random.normal(mu, 0.3)}`),
    ];
    const [table, other, bundle] = ["runs.csv", "other.csv", "runs"].map((name) => join(scratch, name));
    const own = lines(3000);
    writeFileSync(table, own.join("\n"));
    await writeBundle(await trainOnTable(table, { parameters: "mu", effort: "quick", estimator: "mixture" }), bundle);
    writeFileSync(table, own.join("\r\n"));
    writeFileSync(other, lines(400).join("\n"));
    expect(await check(bundle, { table })).toMatchObject({ passed: true, simulations: 150 });
    expect(await check(bundle, { table: other })).toMatchObject({ passed: true, simulations: 400 });
    expect(posterity(["check", bundle], { cwd: scratch }).stderr).toMatch(/Give --problem, or --table/);
    expect(posterity(["check", bundle, "--table", other, "--report", table]).stderr).toMatch(
      /exists and is not a report/,
    );
    expect(posterity(["check", bundle, "--table", other], { cwd: scratch }).status).toBe(0);
    expect(existsSync(join(scratch, "runs-check.html"))).toBe(true);
  });
});
