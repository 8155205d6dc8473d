import { describe, expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { gatherMatchedDraws, matchDraws } from "../../../training/fit/emulator/residuals.ts";
import { createRandom, defineProblem, normal, vector } from "../../../training/index.ts";
import { recordDraws } from "../../../training/simulate/recording.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear, expectNear, mean, sd } from "../../support/statistics.ts";

describe("recording", () => {
  test.each([
    ["normal", 3, 2],
    ["logNormal", 1, 0.5],
    ["uniform", -1, 4],
    ["exponential", 3],
    ["gamma", 4, 2],
    ["poisson", 7],
    ["binomial", 30, 0.2],
    ["bernoulli", 0.3],
    ["negativeBinomial", 20, 0.3],
  ])("leaves the stream of %s alone, and standardises its draws", (method, ...args) => {
    const noted = [];
    const [plain, recorded] = [createRandom(1), recordDraws(createRandom(1), (z) => noted.push(z))];
    const count = 10_000;
    expect(range(count).map(() => recorded[method](...args))).toEqual(range(count).map(() => plain[method](...args)));
    expectNear(mean(noted), 0, 4 / Math.sqrt(count));
    // The exponential has the heaviest tail: its sd's standard error is √(2 / count).
    expectNear(sd(noted), 1, 4 * Math.sqrt(2 / count));
  });

  const runsOf = (length, simulator) =>
    simulate(
      defineProblem({
        name: "toy",
        parameters: { mu: normal(0, 1) },
        observation: { x: vector(length) },
        simulate: simulator,
      }),
      { purpose: "fit", count: 2000, seed: 1 },
    );

  test("matches each value with its own draw, in any order, scaled, shifted or negated", async () => {
    const { theta, x, noise } = await runsOf(5, ({ mu }, random) => {
      const [a, b, c, d] = [random.normal(mu, 1), random.normal(), random.normal(0, 3), random.normal()];
      return { x: [mu - b, a, mu + c / 3, mu + (b + d) / Math.SQRT2, mu + random.integer(-1, 1)] };
    });
    const residuals = { ...x, data: x.data.map((value, k) => value - theta.data[Math.floor(k / 5)]) };
    const matches = await matchDraws(engine, residuals, noise);
    expect(matches).toEqual([{ draw: 1, sign: -1 }, { draw: 0, sign: 1 }, { draw: 2, sign: 1 }, "several", "none"]);
    const draws = gatherMatchedDraws(noise, matches).data;
    expectAllNear(
      draws.filter((_, k) => k % 5 < 3),
      residuals.data.filter((_, k) => k % 5 < 3),
      1e-5,
    );
    expect(draws.filter((_, k) => k % 5 >= 3).every(Number.isNaN)).toBe(true);
  });

  test("keeps nothing of a simulator with far more draws than values", async () => {
    const { noise } = await runsOf(1, ({ mu }, random) => ({ x: [mean(range(50).map(() => random.normal(mu, 1)))] }));
    expect(noise).toBeUndefined();
  });
});
