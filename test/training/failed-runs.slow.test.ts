import { expect, test } from "vitest";
import { defineProblem, scalar, uniform } from "../../problem/index.ts";
import { loadModel } from "../../runtime/node.ts";
import { train } from "../../training/train.ts";

test("a served answer warns where failures cut its posterior, and nowhere else", async () => {
  const problem = defineProblem({
    name: "cut",
    parameters: { rate: uniform(0, 10) },
    observation: { y: scalar() },
    simulate: ({ rate }, random) => ({ y: rate < 3 ? Number.NaN : random.normal(rate, 0.5) }),
  });
  const bundle = await train(problem, { simulations: 900, calibration: 200, effort: "quick" });
  const { regions = [] } = bundle.manifest.provenance.failures ?? {};
  expect(regions).toMatchObject([{ share: 1, low: [null] }]);
  // Runs lie 0.009 apart on average.
  expect(Math.abs((regions[0].high[0] as number) - 3)).toBeLessThan(0.06);
  const model = await loadModel(bundle.files);
  const explain = async (y: number) => (await model.infer({ y })).validity.reasons.join(" ");
  expect(await explain(2.8)).toMatch(/runs failed: rate is below (2\.9|3)/);
  for (const y of [5.5, 7, 10]) expect(await explain(y)).not.toMatch(/runs failed/);
  await model.release();
});
