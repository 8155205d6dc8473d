import { expect, test } from "vitest";
import { growSimulations, listLargerCounts } from "../../../training/fit/growth.ts";
import { defineProblem, normal, scalar } from "../../../training/index.ts";
import { Simulator } from "../../../training/simulate/simulator.ts";
import { planJob } from "../../../training/train.ts";
import { engine } from "../../support/graphs.ts";

const FIT = { purpose: "fit" };
const toy = (simulate) =>
  defineProblem({ name: "toy", parameters: { mu: normal(0, 1) }, observation: { x: scalar() }, simulate });
const flaky = toy(({ mu }, random) => ({ x: mu > 1 ? Number.NaN : random.normal(mu, 1) }));

test.each([
  ["cheap", 0.0001, 10, 4000, [50_000, 100_000]],
  ["of a few milliseconds", 0.004, 10, 4000, [50_000]],
  ["slow", 0.02, 10, 4000, []],
  ["never timed", Infinity, 10, 4000, []],
  ["wide", 0.0001, 1000, 4000, [50_000]],
  ["too wide for the memory", 0.0001, 1000, 500, []],
])("runs that are %s may grow only so far", (_, seconds, width, megabytes, expected) =>
  expect(listLargerCounts(seconds, width, megabytes)).toEqual(expected),
);

test("a slow simulator is run no more often than was ordered", async () => {
  let calls = 0;
  const problem = toy(async ({ mu }, random) => {
    calls++;
    await new Promise((resolve) => setTimeout(resolve, 15));
    return { x: random.normal(Math.sin(4 * mu), 0.01) };
  });
  const simulator = new Simulator({ problem }, {}, 1);
  const { count } = await growSimulations({
    engine,
    simulator,
    order: { series: FIT, count: 60 },
    megabytes: 1000,
    seed: 1,
    reporter: {},
  });
  expect([count, calls]).toEqual([60, 60]);
});

test("a count that is given, or a slow estimator, keeps the budget fixed", () => {
  const isOpen = (options) => planJob({ problem: flaky }, options).isOpen;
  expect([{}, { simulations: 20_000 }, { estimator: "simformer" }].map(isOpen)).toEqual([true, false, false]);
});

test("runs that are added are those of one larger order, and each failure is counted once", async () => {
  const [whole, grown] = [new Simulator({ problem: flaky }, {}, 1), new Simulator({ problem: flaky }, {}, 1)];
  const all = await whole.gather(FIT, 3000);
  const parts = [await grown.gather(FIT, 1003), await grown.gather(FIT, 3000, 1003)];
  for (const table of ["theta", "x", "noise"])
    expect(parts.flatMap((part) => [...part[table].data])).toEqual([...all[table].data]);
  expect([grown.tally.runs, grown.tally.failed]).toEqual([3000, 3000 - all.x.count]);
});
