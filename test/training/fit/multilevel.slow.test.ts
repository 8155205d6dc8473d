import { expect, test } from "vitest";
import { range } from "../../../numerics/rows.ts";
import { minimise } from "../../../training/fit/optimise/minimise.ts";
import { openStream } from "../../../training/streams.ts";
import { Weights } from "../../../training/tensors/weights.ts";
import { engine } from "../../support/graphs.ts";
import { levelsOf } from "../../support/multilevel.ts";
import { expectNear } from "../../support/statistics.ts";

test("a few pairs remove most of the cheap simulator's bias", async () => {
  const {
    base,
    pairs: [[fine, coarse]],
  } = await levelsOf(10_000, 200);
  const tablesOf = ({ theta, x }) => [theta, x];
  const fresh = tablesOf((await levelsOf(10, 5000)).pairs[0][0]);
  async function fitted(data, lossOf = (single) => single) {
    const weights = new Weights(openStream(1, "weights"));
    const [w, c, logV] = range(3).map(() => weights.declare([1, 1]));
    const single = (theta, x) => theta.sub(x.mul(w())).sub(c()).square().mul(logV().neg().exp()).add(logV()).mul(0.5);
    const schedule = { steps: 1500, batch: 200, rate: 0.01, decay: 0 };
    const { values } = await minimise({
      engine,
      objective: { weights, loss: lossOf(single) },
      ...data,
      schedule,
      seed: 1,
    });
    return [values[0][0], values[1][0], Math.exp(values[2][0])];
  }
  expectNear((await fitted({ training: tablesOf(base), validation: tablesOf(base) }))[1], -0.24, 0.03);

  const repeated = (rows) => ({ ...base.x, data: base.x.data.map((_, i) => rows.data[i % rows.count]) });
  const together = [...tablesOf(base), ...[fine.theta, fine.x, coarse.x].map(repeated)];
  const unadjusted = (single) => (theta, x, paired, high, low) =>
    single(theta, x).add(single(paired, high)).sub(single(paired, low));
  const [w, c, v] = await fitted({ training: together, validation: together }, unadjusted);
  expect([Math.abs(w - 0.8) < 0.08, Math.abs(c) < 0.04, Math.abs(v - 0.2) < 0.05]).toEqual([true, true, true]);

  // The adjusted gradient is not unbiased, so less is asked of it.
  const adjusted = await fitted({
    training: tablesOf(base),
    pairs: [[tablesOf(fine), tablesOf(coarse)]],
    validation: fresh,
  });
  expect(Math.abs(adjusted[1])).toBeLessThan(0.16);
});
