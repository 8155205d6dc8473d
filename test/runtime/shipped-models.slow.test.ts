import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import outbreak from "../../models/outbreak/problem.ts";
import reactionTimes from "../../models/reaction-times/problem.ts";
import twoMoons from "../../models/two-moons/problem.ts";
import { loadModel } from "../../runtime/index-node.ts";
import { webEngine } from "../../runtime/onnxruntime.ts";
import { expectCoverage } from "../support/coverage.ts";
import { expectNativeAnswer } from "../support/engines.ts";

describe.each([
  ["outbreak", outbreak, (parameters) => ({ ...parameters, R0: parameters.beta / parameters.gamma })],
  ["two-moons", twoMoons, ({ theta }) => ({ theta_1: theta[0], theta_2: theta[1] })],
  ["reaction-times", reactionTimes, (parameters) => parameters, 1000],
])("the shipped %s", (name, problem, truthOf, count) => {
  test("covers at 0.5, 0.9 and 0.99, and flags few fresh simulations", async () => {
    expect(await expectCoverage(await loadModel(`models/${name}`), problem, truthOf, count)).toBeLessThan(0.05);
  });
});

test.each(readdirSync("models"))("the shipped %s gives the same answer on onnxruntime-web", async (name) =>
  expectNativeAnswer(name, await webEngine()),
);
