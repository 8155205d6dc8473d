/** One observation as a pool needs it: a Gaussian mixture near its posterior, and the density that corrects that. */

import type { Generator } from "../../numerics/generator.ts";
import { fitMixture, type Mixture } from "../../numerics/mixture.ts";
import { computeColumnMoments, type LogDensity, resampleItems, toPoints } from "../../numerics/points.ts";
import { computeMoments, type Moments, normaliseLogWeights } from "../../numerics/statistics.ts";
import { InputError } from "../../problem/errors.ts";
import { normaliseObservation } from "../../problem/layout.ts";
import type { Earlier } from "../../problem/priors/prior.ts";
import type { Problem } from "../../problem/problem.ts";
import { createPriorDensity } from "../../problem/replay/prior-density.ts";
import { replayLikelihood } from "../../problem/replay/replay.ts";
import { type Axis, createAxis } from "../../problem/unbounded.ts";
import { flatNames, listElements, unflatten, type Values } from "../../problem/variables.ts";
import type { Validity } from "../answer/answer.ts";
import type { Model } from "../model.ts";
import type { PoolAccount, PoolOptions } from "./contract.ts";
import { type Hierarchy, isBetween, isPlainReal, standardiseAxis } from "./hierarchy.ts";

export type Pooling = Pick<Model, "name" | "version" | "manifest" | "infer" | "logProb">;

export interface Individual {
  /** Its coordinates: the pooled parameters, and then, where there is a density, all the others. */
  readonly coordinates: readonly { readonly name: string; readonly axis: Axis }[];
  /** Its posterior, had the prior of the pooled coordinates been a standard normal. */
  readonly mixture: Mixture;
  /** Of that posterior's pooled coordinates. */
  readonly moments: Moments<number[]>;
  /** Its posterior under the trained prior, up to a constant. */
  readonly logDensity: LogDensity | undefined;
  readonly source: PoolAccount["source"];
  readonly validity: Validity;
}

/** A mixture that a density corrects is only a proposal. One that stands alone needs more draws. */
const DRAWS = { proposal: 1000, alone: 6000 };
const MOST_COMPONENTS = 4;
/** The draws that a replay is probed at. */
const PROBED = 3;
/** A model refuses a parameter that float32 cannot hold, where a proposal's far tail only needs a density of 0. */
const LARGEST = 3e38;

type Density = (points: Earlier[]) => Promise<ArrayLike<number>>;

async function replayPosterior(model: Pooling, problem: Problem, data: Values, points: Earlier[]): Promise<Density> {
  const fields = model.manifest.observation;
  const observation = normaliseObservation(fields, data);
  const logLikelihood = await replayLikelihood(problem, { fields, observation, points, onRun: () => undefined });
  const logPrior = createPriorDensity(problem.parameters);
  return async (list) => {
    const logs: number[] = [];
    for (const point of list) {
      const log = Number(logPrior(point));
      logs.push(log > -Infinity ? log + (await logLikelihood(point)) : -Infinity);
    }
    return logs;
  };
}

export async function examineIndividual(
  model: Pooling,
  hierarchy: Hierarchy,
  observation: Values,
  { correct, problem }: PoolOptions,
  generator: Generator,
): Promise<Individual> {
  const { parameters, estimator } = model.manifest;
  const mayHaveDensity = parameters.every(isPlainReal) && (correct ? !!problem : estimator.capabilities.density);
  const seed = Math.floor(generator.uniform() * 2 ** 32);
  const count = mayHaveDensity && !correct ? DRAWS.proposal : DRAWS.alone;
  const { samples = {}, validity, correction } = await model.infer(observation, { draws: count, seed, correct });
  const isReplayed = correction?.method === "exact" && correction.likelihood === "replayed";
  const source = !mayHaveDensity || (correct && !isReplayed) ? "draws" : correct ? "likelihood" : "density";

  const others = listElements(parameters)
    .filter(({ name }) => source !== "draws" && !hierarchy.some((pooled) => pooled.name === name))
    .map((element) => {
      const axis = createAxis(element);
      const { mean, sd } = computeMoments(Float64Array.from(samples[element.name], axis.free));
      return { name: element.name, axis: standardiseAxis(axis, mean, sd || 1) };
    });
  const coordinates = [...hierarchy, ...others];
  const all = toPoints(coordinates.map(({ name, axis }) => Float64Array.from(samples[name], axis.free)));
  const points = all.filter(
    (point) => point.every(Number.isFinite) && hierarchy.every(({ limits }, j) => isBetween(limits, point[j])),
  );
  if (points.length < all.length / 2)
    throw new InputError("observations", `Its posterior lies outside the trained prior. ${validity.reasons.join(" ")}`);
  const logWeights = points.map((point) =>
    hierarchy.reduce((sum, { logTrained }, j) => sum - point[j] ** 2 / 2 - logTrained(point[j]), 0),
  );
  const weights = normaliseLogWeights(logWeights.map((log) => (log < Infinity ? log : -Infinity)));
  const draws = resampleItems(points, source === "draws" ? DRAWS.alone : DRAWS.proposal, generator, weights);

  const plain = parameters.map(({ name, length }) => ({ name, length }));
  const order = flatNames(plain).map((name) => coordinates.findIndex((coordinate) => coordinate.name === name));
  const isRescaled = parameters.some(({ rescaling }) => rescaling);
  const largest = isRescaled ? Number.MAX_VALUE : LARGEST;
  const toValues = (point: readonly number[]): Earlier =>
    unflatten(
      plain,
      order.map((k) => Math.max(-largest, Math.min(largest, coordinates[k].axis.bind(point[k])))),
    );
  const density: Density =
    source === "likelihood" && problem
      ? await replayPosterior(model, problem, observation, points.slice(0, PROBED).map(toValues))
      : (list) => model.logProb(list, observation);
  const logDensity: LogDensity = async (list) => {
    const logs = await density(list.map(toValues));
    return list.map((point, i) => coordinates.reduce((sum, { axis }, k) => sum + axis.logSlope(point[k]), logs[i]));
  };
  return {
    coordinates,
    mixture: fitMixture(draws, generator, MOST_COMPONENTS),
    moments: computeColumnMoments(draws),
    logDensity: source === "draws" ? undefined : logDensity,
    source,
    validity,
  };
}
