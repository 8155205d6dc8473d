import { expect, test } from "vitest";
import { pool } from "../../runtime/index.ts";
import { createModel, expectMoments, real, toObservations } from "../support/exact-models.ts";

test("a parameter that differs between repeats is integrated out, and learns from the pool", async () => {
  // y = a + b + noise, all standard normals.
  const model = createModel([real("a", "normal(0, 1)"), real("b", "normal(0, 1)")], ({ y }, { a }) => ({
    a: ["normal", y / 3, Math.sqrt(2 / 3)],
    b: ["normal", (y - a) / 2, Math.SQRT1_2],
  }));
  const ys = [2, 0.5, 1.5, 3];
  const { summary, individuals, validity } = await pool(model, toObservations(ys), { shared: ["a"], seed: 1 });
  expectMoments(summary.a, { mean: 7 / 6, sd: Math.sqrt(1 / 3) });
  expectMoments(individuals[3].summary.b, { mean: (3 - 7 / 6) / 2, sd: Math.sqrt(0.5 + 1 / 12) });
  expect(validity.verdict).toBe("pass");
});

test.each([
  [{}, /Say what to pool/],
  [{ shared: ["phi"] }, /"phi" is not a parameter/],
  [{ shared: "theta" }, /must be a list/],
  [{ shared: ["theta"], population: ["theta"] }, /cannot be in both/],
  [{ shared: ["count"] }, /"count" cannot be pooled/],
  [{ shared: ["drawn"] }, /"drawn" was trained with \(500 given draws\)/],
  [{ population: ["theta"], hyperpriors: { tau: { halfCauchy: [5] } } }, /They are theta.mu, theta.tau/],
  [{ shared: ["theta"], correct: "auto" }, /can only be "exact"/],
  [{ shared: ["theta"], labels: [{}] }, /one for each observation/],
  [{ share: ["theta"] }, /"share" is not an option/],
])("bad options are refused by name: %j", async (options, message) => {
  const others = [real("count", "poisson(3)", { integer: true }), real("drawn", "500 given draws")];
  const model = createModel([real("theta", "normal(0, 10)"), ...others], () => ({}));
  await expect(pool(model, [{}, {}], options as never)).rejects.toThrow(message);
});
