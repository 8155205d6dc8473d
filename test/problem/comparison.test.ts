import { expect, test } from "vitest";
import { compareByRejection } from "../../refine/compare/rejection.ts";
import { command, defineComparison, defineProblem, normal, scalar, vector } from "../../training/index.ts";
import { simulate } from "../../training/simulate/simulate.ts";
import { expectAllNear, expectNear, mean } from "../support/statistics.ts";

const shifted = (name, centre, more = {}) =>
  defineProblem({
    name,
    parameters: { theta: normal(centre, 0.6) },
    observation: { x: scalar() },
    simulate: ({ theta }, random) => ({ x: random.normal(theta, 0.8) }),
    ...more,
  });

test("a comparison's problems may be programs", async () => {
  const script = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
    for (const { parameters } of JSON.parse(line).runs) console.log(JSON.stringify({ observation: { x: parameters.theta } }));
  });`;
  const problems = [shifted("own", -50), shifted("program", 50, { simulate: command(process.execPath, "-e", script) })];
  const { theta, x } = await simulate(defineComparison({ name: "mixed", problems }), {
    count: 200,
    seed: 1,
    purpose: "fit",
  });
  expectAllNear(
    x.data.map((value) => value / 50),
    theta.data.map((index) => 2 * index - 1),
    0.1,
  );
  expectNear(mean(theta.data), 0.5, 0.15);
});

test("a comparison that makes no sense is refused, with its cause", async () => {
  const of = (...problems) => defineComparison({ name: "bad", problems });
  expect(() => of(shifted("a", 0))).toThrow(/two or more/);
  expect(() => of(shifted("a", 0), shifted("a", 1))).toThrow(/name of its own/);
  expect(() => of(shifted("a", 0), shifted("b", 1, { observation: { x: vector(2) } }))).toThrow(/same observation/);
  await expect(compareByRejection(shifted("a", 0), [{ x: 1 }])).rejects.toThrow(/defineComparison/);
  await expect(compareByRejection(of(shifted("a", 0), shifted("b", 1)), [{ x: 1 }])).rejects.toThrow(
    /two values or more/,
  );
});
