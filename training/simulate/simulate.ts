import { messageOf } from "../../runtime/errors.ts";
import { collectionsOf } from "../../runtime/observation.ts";
import { flatten, widthOf } from "../../runtime/variables.ts";
import { designOf, type Problem } from "../problem/define.ts";
import { sampleParameters } from "../problem/joint-priors.ts";
import { randomFrom } from "../problem/random.ts";
import type { Reporter } from "../progress.ts";
import { createRows, type Pairs, rowOf } from "../rows.ts";
import { streamOf } from "../streams.ts";
import { Layout } from "./layout.ts";

export interface SimulateOptions {
  readonly count: number;
  readonly seed: number;
  /** Simulations made for different purposes are independent, even under one seed. */
  readonly purpose: "fit" | "calibration" | "test" | "check";
  readonly reporter?: Reporter | undefined;
}

/** Each simulation has a random stream of its own, so row i is the same whatever `count` is. */
export async function simulate(problem: Problem, { count, seed, purpose, reporter }: SimulateOptions): Promise<Pairs> {
  const design = designOf(problem);
  const theta = createRows(count, widthOf(design.parameters));
  const layout = new Layout(design.observation);
  const x = createRows(count, layout.width);
  const collections = collectionsOf(design.observation);
  for (let i = 0; i < count; i++) {
    const random = randomFrom(streamOf(seed, purpose, i));
    const parameters = sampleParameters(problem.parameters, random);
    const sizes = Object.fromEntries(
      collections.map(({ name, records }) => [name, random.integer(records.min, records.max)]),
    );
    try {
      // Stored first, because a simulator may change the arrays that it is given.
      flatten(design.parameters, parameters, "parameters", theta.data, i * theta.width);
      const result = problem.simulate(parameters, random, { sizes });
      const observation = result instanceof Promise ? await result : result;
      layout.write(observation, rowOf(x, i));
    } catch (cause) {
      throw new Error(`The simulation at ${JSON.stringify(parameters)} failed: ${messageOf(cause)}`, { cause });
    }
    reporter?.progress?.(`Simulating (${purpose})`, i + 1, count);
  }
  return { theta, x };
}
