import { describe, expect, test } from "vitest";
import { defineProblem, normal, scalar, train } from "../../../training/index.ts";

describe("with no count of simulations", () => {
  const problemOf = (simulate) =>
    defineProblem({ name: "toy", parameters: { mu: normal(0, 1) }, observation: { x: scalar() }, simulate });
  // So little memory allows one increase and not two, which keeps the test short.
  const options = { effort: "quick", calibration: 500, estimator: "mixture", memory: 3 };

  test("a problem that a few runs settle gets no more, and the log says how long it takes", async () => {
    const notes = [];
    const reporter = { note: (note) => notes.push(note) };
    const { manifest } = await train(
      problemOf(({ mu }, source) => ({ x: source.normal(mu, 1) })),
      { ...options, reporter },
    );
    expect(manifest.provenance.simulations).toBe(20_000);
    expect(notes[1]).toMatch(/^This will take roughly \d+ to \d+ (seconds|minutes)\.$/);
  });

  test("a cheap and intricate one gets more, and its count repeats the training", async () => {
    const problem = problemOf(({ mu }, source) => ({ x: source.normal(Math.sin(4 * mu) + mu / 3, 0.01) }));
    const grown = await train(problem, options);
    const { simulations } = grown.manifest.provenance;
    expect(simulations).toBe(50_000);
    expect((await train(problem, { ...options, simulations })).manifest.version).toBe(grown.manifest.version);
  });
});
