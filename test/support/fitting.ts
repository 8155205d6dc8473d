import { createGenerator } from "../../numerics/generator.ts";
import { createRows } from "../../numerics/rows.ts";
import { ESTIMATORS } from "../../training/fit/estimators/registry.ts";
import { buildNetwork } from "../../training/fit/network.ts";
import { holdOut, minimise } from "../../training/fit/optimise/minimise.ts";
import { engine } from "./graphs.ts";

export function tablesOf(seed, count = 400) {
  const generator = createGenerator(seed);
  const features = createRows(count, 4, generator.normals(4 * count));
  return [
    createRows(
      count,
      2,
      generator.normals(2 * count).map((z, i) => features.data[2 * i] + z / 3),
    ),
    features,
  ];
}

/** A short fit of a small, real network. */
export function smallFit({ steps = 16, penalty = 0, ...options } = {}) {
  const architecture = { width: 8, blocks: 1, outputGain: 1, rawGain: 1, capacity: "lean" };
  const shape = { parameters: { continuous: 2, choices: [] }, collections: [], features: 4 };
  const objective = buildNetwork({ estimator: ESTIMATORS.autoregressive, architecture, ...shape, seed: 1, penalty });
  const schedule = { steps, batch: 32, rate: 0.02, decay: 0.1, orthogonal: true };
  return minimise({ engine, objective, ...holdOut(tablesOf(1)), schedule, seed: 1, ...options });
}
