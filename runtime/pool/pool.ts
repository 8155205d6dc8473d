/** Many observations, one conclusion: repeats that share parameters, or individuals from a population. */

import { createGenerator } from "../../numerics/generator.ts";
import { resampleIndices } from "../../numerics/statistics.ts";
import { finiteOrNull, isRecord, show } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import type { Values } from "../../problem/variables.ts";
import { resolveOptions } from "../answer/options.ts";
import { combineOpinions } from "../checks/finding.ts";
import { checkProblem } from "../corrections/exact/joint.ts";
import { chooseKHatLimit } from "../corrections/exact/sampling.ts";
import { checkPool, measureBiasGain } from "./checks.ts";
import type { PoolAnswer, PooledIndividual, PoolOptions } from "./contract.ts";
import { listColumns, summariseColumns } from "./figures.ts";
import { listPopulations, resolveHierarchy } from "./hierarchy.ts";
import { examineIndividual, type Individual, type Pooling } from "./individual.ts";
import { samplePool } from "./sample.ts";

const OPTIONS = "shared, population, hyperpriors, correct, problem, labels, progress, draws, level, seed";

const GUARANTEE =
  "These are credible intervals, as far as each observation's posterior is right and the observations are independent. " +
  "They are not conformal, and have no coverage guarantee.";

function checkRequest(model: Pooling, observations: unknown, options: PoolOptions): void {
  if (!Array.isArray(observations) || observations.length < 2) {
    const got = Array.isArray(observations) ? observations.length : show(observations);
    throw new InputError("observations", `A pool needs a list of two or more observations, but got ${got}.`);
  }
  if (!isRecord(options as unknown))
    throw new InputError("options", `The options must be an object, but got ${show(options)}.`);
  const stray = Object.keys(options).find((key) => !OPTIONS.split(", ").includes(key));
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not an option of a pool. Use ${OPTIONS}.`);
  const { correct, labels, problem } = options;
  if (correct !== undefined && correct !== "exact")
    throw new InputError("correct", `A pool's "correct" can only be "exact", but got ${show(correct)}.`);
  if (
    labels !== undefined &&
    !(Array.isArray(labels) && labels.length === observations.length && labels.every(isRecord))
  )
    throw new InputError(
      "labels",
      `"labels" must be a list of ${observations.length} objects, one for each observation.`,
    );
  if (problem !== undefined) checkProblem(model.manifest, problem);
}

function nameObservation(index: number, labels: object = {}): string {
  const ids = Object.entries(labels).map(([key, value]) => `${key} ${show(value)}`);
  return `row ${index + 1}${ids.length > 0 ? ` (${ids.join(", ")})` : ""}`;
}

/** Combines a model's answers to independent observations, with no retraining. */
export async function pool(model: Pooling, observations: readonly Values[], options: PoolOptions): Promise<PoolAnswer> {
  checkRequest(model, observations, options);
  const { labels = [], progress, correct } = options;
  const { draws, level, seed } = resolveOptions({ draws: options.draws, level: options.level, seed: options.seed });
  const hierarchy = resolveHierarchy(model.manifest, options);
  const generator = createGenerator(seed, 5);
  const names = observations.map((_, i) => nameObservation(i, labels[i]));
  const individuals: Individual[] = [];
  for (const [i, observation] of observations.entries()) {
    progress?.("Answering each observation", i, observations.length);
    try {
      individuals.push(await examineIndividual(model, hierarchy, observation, options, generator));
    } catch (error) {
      if (!(error instanceof InputError) || error.field === "correct") throw error;
      throw new InputError(error.field, `The pool cannot use ${names[i]}. ${error.message}`);
    }
  }

  const work = { hierarchy, individuals, generator, progress };
  const sampled = await samplePool(work);
  const { points, weights, kHat, effectiveSize } = sampled;
  const columns = listColumns(hierarchy, points);
  const picks = resampleIndices(weights, draws, generator);
  const samples = Object.entries(columns).map(([name, column]) => [name, Float64Array.from(picks, (k) => column[k])]);
  function describeIndividual(
    { coordinates, validity: { verdict, reasons } }: Individual,
    i: number,
  ): PooledIndividual {
    const own = sampled.individuals[i].flatMap((column, j) =>
      hierarchy[j]?.isShared ? [] : [[coordinates[j].name, column.map(coordinates[j].axis.bind)]],
    );
    const figures = summariseColumns(Object.fromEntries(own), weights, level);
    return { labels: { ...labels[i] }, ...figures, validity: { verdict, reasons } };
  }
  return {
    model: { name: model.name, version: model.version },
    seed,
    ...(draws > 0 && { samples: Object.fromEntries(samples) }),
    ...summariseColumns(columns, weights, level),
    individuals: individuals.map(describeIndividual),
    pooling: {
      source: (individuals.find(({ source }) => source === "draws") ?? individuals[0]).source,
      scales: Object.fromEntries(listPopulations(hierarchy).map(({ name, scale }) => [name, scale])),
      kHat: finiteOrNull(kHat),
      kHatLimit: chooseKHatLimit(effectiveSize, points.length),
      proposals: points.length,
      effectiveSampleSize: effectiveSize,
      biasGain: measureBiasGain(work, sampled),
      guarantee: GUARANTEE,
    },
    validity: combineOpinions(
      checkPool(work, sampled, { manifest: model.manifest, names, isExact: correct !== undefined }),
    ),
  };
}
