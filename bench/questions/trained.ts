import { loadModel, type Model, type Values } from "posterity";
import { createRandom, type Problem, type TrainOptions, train } from "posterity/training";
import { sampleParameters } from "../../problem/priors/joint.ts";

export async function trained(
  problem: Problem,
  options: TrainOptions,
): Promise<{ model: Model; seconds: number; files: Uint8Array[] }> {
  const started = performance.now();
  const { files } = await train(problem, { simulations: 10_000, ...options, reporter: { note: console.error } });
  return { model: await loadModel(files), seconds: (performance.now() - started) / 1000, files: Object.values(files) };
}

/** Simulations from a stream that no training uses. */
export function freshPairs(problem: Problem, count: number): { truth: Record<string, number>; observation: Values }[] {
  const random = createRandom(2024);
  return Array.from({ length: count }, () => {
    const truth = sampleParameters(problem.parameters, random) as Record<string, number>;
    return { truth, observation: problem.simulate(truth, random, { sizes: {} }) as Values };
  });
}
