import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";
import { problemText, project } from "../support/projects.ts";

const scratch = scratchFolder();

describe("runs that fail", async () => {
  test("are listed by the command, and stop it past --max-failures", () => {
    const folder = project(join(scratch, "flaky"), {
      "problem.ts": problemText("({ mu }) => ({ x: Math.sqrt(mu + 0.5) })"),
    });
    const run = (...flags) =>
      posterity(["simulate", ".", "--simulations", "400", "--calibration", "100", "--workers", "1", ...flags], {
        cwd: folder,
      });
    const [{ runs, failed, failures }] = run().answers();
    expect(Math.abs(failed / runs - 0.31)).toBeLessThan(0.08);
    const listed = readFileSync(join(folder, failures), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(listed.filter(({ parameters }) => parameters.mu < -0.5)).toHaveLength(failed);
    expect(run("--max-failures", "10%")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/over the 10% that --max-failures allows/),
    });
    expect(readdirSync(join(folder, ".posterity/drafts")).length).toBeLessThanOrEqual(1);
  });
});
