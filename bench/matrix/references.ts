/** Each case's observations, with their exact posteriors. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { createRandom, type Problem } from "posterity/training";
import { createGenerator } from "../../numerics/generator.ts";
import { type Point, pickOne, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { sampleParameters } from "../../problem/priors/joint.ts";
import { flatNames, type Values, type Variable } from "../../problem/variables.ts";
import { MEASURED } from "../real/cases.ts";
import { readNumbers } from "../tasks.ts";
import { CASES, type Folders } from "./cases.ts";
import { type Exact, isWithin, measureDiscrepancy, summariseDraws } from "./classify.ts";
import { POSTERIORS } from "./posteriors.ts";
import { sampleDensity } from "./sampler.ts";

export interface Reference {
  readonly observation: Values;
  readonly exact: Exact;
  /** Published, or simulated at `parameters`, a draw of the published posterior or of the prior. */
  readonly source: "published" | "posterior" | "prior";
  readonly parameters?: Point;
}

/** Observations from each of the two simulated sources. */
export const SIMULATED = 10;
/** This puts a median within about 0.06 sd, and a width within 5%. */
const EFFECTIVE_SIZE = 400;
/** The effective size makes either tolerance four standard errors. */
const VALIDATION = { effectiveSize: 2500, shift: 0.1, ratio: 1.1 };
/** Draws of the prior from which to search for other modes. */
const DISPERSED = 6;

const listVariables = ({ parameters }: Problem): Variable[] =>
  Object.entries(parameters).map(([name, { length }]) => ({ name, length }));

function samplePrior(problem: Problem, seed: number): Point {
  return Object.values(sampleParameters(problem.parameters, createRandom(seed))).flat() as number[];
}

async function simulateAt(problem: Problem, theta: Point, seed: number): Promise<Values> {
  const rest = [...theta];
  const values = listVariables(problem).map(({ name, length }) => [
    name,
    length ? rest.splice(0, length) : rest.shift(),
  ]);
  return (await problem.simulate(Object.fromEntries(values), createRandom(seed), { sizes: {} })) as Values;
}

function samplePosterior(
  problem: Problem,
  observation: Values,
  truth: Point,
  effectiveSize: number,
): Record<string, number[]> | undefined {
  const { axes, createLikelihood, derived } = POSTERIORS[problem.name];
  const logLikelihood = createLikelihood(observation);
  const free = (theta: Point): Point => axes.map((axis, j) => axis.free(theta[j]));
  const bind = (u: Point): Point => axes.map((axis, j) => axis.bind(u[j]));
  const target = (u: Point): number => axes.reduce((sum, axis, j) => sum + axis.logPrior(u[j]), logLikelihood(bind(u)));
  const dispersed = range(DISPERSED).map((seed) => free(samplePrior(problem, seed)));
  const draws = sampleDensity(target, { start: free(truth), dispersed, effectiveSize }, createGenerator(1))?.map(bind);
  if (!draws) return undefined;
  const names = derived ? Object.keys(derived.compute(truth)) : flatNames(listVariables(problem));
  const columns = toColumns(derived ? draws.map((theta) => Object.values(derived.compute(theta))) : draws);
  return Object.fromEntries(names.map((name, j) => [name, columns[j]]));
}

async function computeRealReferences(problem: Problem): Promise<Reference[]> {
  const { name } = problem;
  const { observation, reference } = MEASURED[name]();
  const published = reference();
  const generator = createGenerator(0);
  function pickPublished(): Point {
    const row = pickOne(range(Object.values(published)[0].length), generator);
    const values = Object.fromEntries(Object.entries(published).map(([key, column]) => [key, column[row]]));
    return POSTERIORS[name].derived?.invert(values) ?? flatNames(listVariables(problem)).map((key) => values[key]);
  }

  const exact = summariseDraws(published);
  const own = samplePosterior(problem, observation, pickPublished(), VALIDATION.effectiveSize);
  const discrepancy = own && measureDiscrepancy(own, exact);
  const account = `${name}, against its published posterior: ${JSON.stringify(discrepancy ?? "no convergence")}`;
  if (!discrepancy || !isWithin(discrepancy, VALIDATION.shift, VALIDATION.ratio)) throw new Error(account);
  console.error(account);

  const references: Reference[] = [{ observation, exact, source: "published" }];
  for (const k of range(2 * SIMULATED)) {
    const source = k < SIMULATED ? "posterior" : "prior";
    const parameters = source === "prior" ? samplePrior(problem, 1000 + k) : pickPublished();
    const simulated = await simulateAt(problem, parameters, 2000 + k);
    const draws = samplePosterior(problem, simulated, parameters, EFFECTIVE_SIZE);
    if (draws) references.push({ observation: simulated, exact: summariseDraws(draws), source, parameters });
    else console.error(`${name}: observation ${k + 1} is left out, since its chains did not converge.`);
  }
  return references;
}

function readTaskReferences(problem: Problem, folder: string): Reference[] {
  const names = flatNames(listVariables(problem));
  return readNumbers(join(folder, "observations.csv")).map((x, k) => {
    const text = gunzipSync(readFileSync(join(folder, `posterior-${k + 1}.csv.gz`))).toString();
    const [, ...lines] = text.trim().split("\n");
    const columns = toColumns(lines.map((line) => line.split(",").map(Number)));
    const exact = summariseDraws(Object.fromEntries(names.map((name, j) => [name, columns[j]])));
    return { observation: { x }, exact, source: "published" };
  });
}

export async function computeReferences(name: string, folders: Folders): Promise<Reference[]> {
  const problem = CASES[name](folders);
  if (typeof problem !== "string") return readTaskReferences(problem, join(folders.benchmark, name));
  return computeRealReferences((await import(pathToFileURL(problem).href)).default);
}
