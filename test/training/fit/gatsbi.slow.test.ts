import * as tf from "@tensorflow/tfjs";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { createRows } from "../../../numerics/rows.ts";
import { discriminatorLoss, filmNetwork } from "../../../training/fit/estimators/gatsbi.ts";
import { holdOut, minimise } from "../../../training/fit/optimise/minimise.ts";
import { Weights } from "../../../training/tensors/weights.ts";
import { engine } from "../../support/graphs.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

test.each([0.5, 0])("against fakes that are shifted by %d, the discriminator learns the log ratio", async (shift) => {
  const generator = createGenerator(1);
  const weights = new Weights(generator);
  const network = filmNetwork(weights, 1, 1, 1);
  const logitsOf = (points) => network(points.transpose().expandDims(0), points.slice([0], [1]).zerosLike());
  const pairs = createRows(
    40_000,
    2,
    generator.normals(80_000).map((z, i) => z + shift * (i % 2)),
  );
  const { values, validationLoss } = await minimise({
    engine,
    objective: { weights, loss: (points) => discriminatorLoss(logitsOf(points)) },
    ...holdOut([pairs]),
    schedule: { steps: 400, batch: 256, rate: 0.002, decay: 0.1 },
    seed: 1,
  });
  const at = [-1.5, -0.5, 0.5, 1.25, 2];
  const logits = weights.frozen(values, () => logitsOf(tf.tensor([at])).dataSync());
  expectAllNear(
    logits,
    at.map((theta) => (shift * shift) / 2 - shift * theta),
    0.15,
  );
  if (shift === 0) expectNear(validationLoss, Math.log(4), 0.02);
  else expect(validationLoss).toBeLessThan(Math.log(4) - 0.03);
});
