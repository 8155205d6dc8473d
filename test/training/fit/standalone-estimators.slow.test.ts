import { describe, expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { buildSchema } from "../../../problem/define.ts";
import { openPosterior } from "../../../runtime/answer/posterior.ts";
import { lightEngine } from "../../../runtime/index.ts";
import { STANDALONE_ESTIMATORS } from "../../../training/fit/estimators/registry.ts";
import { fitPreprocessing } from "../../../training/fit/preprocess/preprocess.ts";
import { categorical, defineProblem, integer, uniform, vector } from "../../../training/index.ts";
import { simulate } from "../../../training/simulate/simulate.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear } from "../../support/statistics.ts";

const problem = defineProblem({
  name: "conformance",
  parameters: { theta: uniform(-1, 2), count: integer(0, 30), kind: categorical(["a", "b", "c"]) },
  derived: { twice: ({ theta }) => theta.mul(2) },
  observation: { x: vector(2) },
  simulate: ({ theta, count }, random) => ({ x: [random.normal(theta, 0.5), random.poisson(count)] }),
});

describe.each(Object.entries(STANDALONE_ESTIMATORS))("%s", (_, standalone) => {
  test("gives the same on both engines and at any size, and keeps bounds, integers and categories", async () => {
    const schema = buildSchema(problem);
    const pairs = await simulate(problem, { count: 200, seed: 1, purpose: "fit" });
    const preprocessing = await fitPreprocessing(engine, schema, pairs);
    const { graphs, noise } = await standalone.fit({
      engine,
      schema,
      preprocessing,
      pairs,
      effort: "quick",
      seed: 1,
      reporter: {},
    });
    const [reference, light] = [await openPosterior(engine, graphs), await openPosterior(await lightEngine(), graphs)];
    const rows = [0.3, 4, 1.5, 20, 3e38, -3e38];
    const data = createGenerator(1).normals(3 * noise * 20);
    const drawFrom = async (posterior, first, n) =>
      posterior.sample(
        await posterior.encode({
          observation: { data: Float32Array.from(rows.slice(2 * first, 2 * (first + n))), dims: [n, 2] },
        }),
        { data: data.subarray(first * noise * 20, (first + n) * noise * 20), dims: [n, noise, 20] },
      );
    const all = await drawFrom(reference, 0, 3);
    expectAllNear(await drawFrom(light, 0, 2), all.subarray(0, 160), 1e-3);
    expectAllNear(await drawFrom(reference, 1, 1), all.subarray(80, 160), 1e-4);
    for (const n of [0, 1, 2]) {
      const [theta, count, kind] = [0, 1, 2].map((j) => all.subarray(80 * n + 20 * j, 80 * n + 20 * (j + 1)));
      expect(theta.every((value) => value > -1 && value < 2)).toBe(true);
      expect(count.every((value) => Number.isInteger(value) && value >= 0 && value <= 30)).toBe(true);
      expect(kind.every((value) => [0, 1, 2].includes(value))).toBe(true);
    }
  });
});
