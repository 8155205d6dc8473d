import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { posterity, scratchFolder } from "../support/commands.ts";
import { expectNear } from "../support/statistics.ts";

const scratch = scratchFolder();

describe("posterity check", () => {
  test("passes a shipped model, and writes JSON and a report that needs nothing else", () => {
    const report = join(scratch, "deep", "outbreak.html");
    const { status, answers } = posterity(["check", "models/outbreak", "--simulations", "500", "--report", report]);
    expect(status).toBe(0);
    const [result] = answers();
    expect(result).toMatchObject({ passed: true, simulations: 500, findings: [], report });
    expectNear(result.checks.expectedCoverage.figures.covered, 0.9, 0.05);
    const page = readFileSync(report, "utf8");
    expect(page.match(/<svg/g).length).toBeGreaterThan(20);
    expect(page).toContain("Your observation");
    expect(page).not.toMatch(/<script|<link|src=|NaN|undefined/);
  });
});
