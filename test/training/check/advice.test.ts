import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { adviseOnMisfit } from "../../../training/check/sections/advice.ts";
import { checkVerdicts } from "../../../training/check/sections/verdicts.ts";

/** Trials of which 40% get a warning from one check. */
const listTrials = (flagging?: string) =>
  range(200).map((i) => {
    const judge = (check) => ({ verdict: check === flagging && i < 80 ? "warn" : "pass" });
    const checks = ["typicality", "local", "information", "failures"];
    return { ...judge(flagging), findings: Object.fromEntries(checks.map((check) => [check, judge(check)])) };
  }) as never[];

test("warnings of failed runs do not fail a model, or ask for more simulations", () => {
  const { status, reading } = checkVerdicts(["a"], listTrials("failures"), []);
  expect(status).toBe("warn");
  expect(reading).toMatch(/40% lie against parameters where runs failed/);
  expect(reading).not.toMatch(/more simulations/);
  expect(checkVerdicts(["a"], listTrials("local"), []).status).toBe("fail");
});

test("more simulations are advised only where they could help", () => {
  const advise = (provenance, flagging = "local") => adviseOnMisfit(listTrials(flagging), { provenance } as never);
  expect(advise({ simulations: 2000, effort: "thorough" })).toBe("Train with more simulations.");
  expect(advise({ simulations: 500_000, effort: "quick" })).toBe("Train with a higher effort.");
  expect(advise({ simulations: 500_000, effort: "thorough" })).toBe("Train with another --estimator.");
  expect(advise({ simulations: 2000, table: {} })).toMatch(/more parameter points/);
  expect(advise({ simulations: 2000 }, "typicality")).toMatch(/changed since training/);
});
