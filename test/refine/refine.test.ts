import { expect, test } from "vitest";
import { buildSchema } from "../../problem/define.ts";
import { chooseMethod } from "../../refine/registry.ts";
import { defineProblem, logDensity, normal, refine, scalar, uniform } from "../../training/index.ts";

const ABC = { method: "abc", simulations: 30_000, seed: 1 };
const toy = (more) =>
  defineProblem({
    name: "toy",
    parameters: { mu: normal(0, 1) },
    observation: { x: scalar() },
    simulate: ({ mu }, random) => ({ x: random.normal(mu, 1) }),
    ...more,
  });
const logLikelihood = ({ mu }, { x }) => logDensity.normal(x, mu, 1);

test("the same seed gives the same answer, and every simulation is counted", async () => {
  let calls = 0;
  const problem = toy({ simulate: ({ mu }, random) => ({ x: random.normal(mu, 1) + 0 * calls++ }) });
  const first = await refine(problem, { x: 1 }, ABC);
  expect(first.refinement).toMatchObject({ method: "abc", simulations: calls, converged: true });
  expect(calls).toBeLessThanOrEqual(30_000);
  expect(await refine(problem, { x: 1 }, ABC)).toEqual(first);
  expect((await refine(problem, { x: 1 }, { ...ABC, seed: 2 })).summary).not.toEqual(first.summary);
});

test("too small a budget, or a threshold out of reach, is said not to have converged", async () => {
  for (const options of [{ simulations: 500 }, { threshold: 1e-6 }]) {
    const { validity, refinement } = await refine(toy(), { x: 1 }, { ...ABC, ...options });
    expect([refinement.converged, validity.verdict]).toEqual([false, "warn"]);
    expect(validity.reasons[0]).toMatch(/has not converged/);
  }
});

test("an observation that no parameters explain fails, whatever the method's own diagnostics say", async () => {
  const problem = toy({ parameters: { mu: uniform(-1, 1) }, logLikelihood });
  for (const options of [ABC, { method: "variational", seed: 1 }])
    expect((await refine(problem, { x: 12 }, options)).validity).toMatchObject({
      verdict: "fail",
      checks: { typicality: { fields: ["x"] } },
    });
});

test("auto chooses from the verdict and from what the problem offers", () => {
  const validity = (fields) => ({ checks: { typicality: { fields } } });
  const [plain, known] = [toy(), toy({ logLikelihood })].map(buildSchema);
  const chosen = [
    chooseMethod(known, validity(["x"])),
    chooseMethod(known, validity([])),
    chooseMethod(plain, undefined, 300),
    chooseMethod(plain),
  ];
  expect(chosen.map(([name]) => name)).toEqual(["robust-snl", "variational", "bolfi", "neural-proposal"]);
});

test.each([
  [{ method: "mcmc" }, /"method" must be one of auto, abc/],
  [{ method: "variational" }, /needs a problem with a logLikelihood/],
  [{ method: "abc", simulations: 10 }, /"simulations" must be a whole number, 500 or more/],
  [{ method: "bolfi", threshold: 1 }, /only for abc/],
  [{ model: "models/two-moons" }, /from another problem/],
  [{ rounds: 3 }, /"rounds" is not an option/],
])("%j is refused before any simulation", async (options, message) => {
  await expect(refine(toy({ simulate: () => expect.unreachable() }), { x: 1 }, options)).rejects.toThrow(message);
});
