import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { fillQuantities } from "../../cli/formats/format.ts";
import { posterity } from "../support/commands.ts";
import { expectAllNear } from "../support/statistics.ts";

const infer = (input, ...flags) =>
  posterity(["infer", "models/two-moons", "-", "--seed", "1", "--draws", "3", ...flags], { input });
const ONE = "x_1,x_2\n0,0\n";
const MANY = "id,x_1,x_2\n=cmd(),0,0\nb,0,oops\n\x1b[2J,9,9\n";

test("the table shows each row's figures, verdict or error, and no control codes", () => {
  const { stdout, status } = infer(MANY, "--format", "table");
  expect(stdout).toMatch(
    /90% interval[\s\S]*theta_1 .*-0\.2\d to 0\.2\d[\s\S]*Verdict: pass[\s\S]*Row 2, id b\nError: .*x_2[\s\S]*Verdict: fail\nThe simulator/,
  );
  expect([stdout.includes("\x1b"), status]).toEqual([false, 1]);
});

test("CSV holds the same draws as JSON, and nothing else for one observation", () => {
  const rows = parse(infer(ONE, "--format", "csv").stdout, { columns: true, cast: true });
  expect(Object.keys(rows[0])).toEqual(["theta_1", "theta_2"]);
  expectAllNear(
    rows.map((row) => row.theta_2),
    infer(ONE).answers()[0].samples.theta_2,
    1e-8,
  );
});

test("CSV keeps ids as text, and sends errors and verdicts to standard error", () => {
  const { stdout, stderr } = infer(MANY, "--format", "csv", "--draws", "0");
  expect(parse(stdout, { columns: true })).toMatchObject([
    { row: "1", id: "'=cmd()", verdict: "pass" },
    { row: "3", verdict: "fail" },
  ]);
  expect(stderr).toMatch(/Row 2: .*oops[\s\S]*Row 3, fail: /);
});

test("a format of draws refuses to hold none", () => {
  expect(infer(ONE, "--format", "npy", "--draws", "0").stderr).toMatch(/--draws must be above 0/);
});

test("a derived quantity that an exact answer lacks keeps its column", () => {
  const answer = { samples: { a: Float32Array.of(1, 2) }, summary: { a: {} }, intervals: { a: {} } };
  const { samples, summary } = fillQuantities(answer, [{ name: "a" }, { name: "b" }]);
  expect([[...samples.a], [...samples.b], summary.b.mean]).toEqual([[1, 2], [Number.NaN, Number.NaN], Number.NaN]);
});
