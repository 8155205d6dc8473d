/** Prior times likelihood at one observation: from the bundle's graph, from a function of the caller's, or by replay. */

import type { Generator } from "../../../numerics/generator.ts";
import { range } from "../../../numerics/rows.ts";
import { InputError } from "../../../problem/errors.ts";
import { sampleParameters } from "../../../problem/priors/joint.ts";
import type { Earlier } from "../../../problem/priors/prior.ts";
import type { Problem } from "../../../problem/problem.ts";
import { wrapGenerator } from "../../../problem/random.ts";
import { createPriorDensity } from "../../../problem/replay/prior-density.ts";
import { readPriorLabel } from "../../../problem/replay/prior-label.ts";
import { replayLikelihood } from "../../../problem/replay/replay.ts";
import { rescaleElement, sumLogScales } from "../../../problem/rescaling.ts";
import { countValues, flatten, listElements, unflatten, type Values } from "../../../problem/variables.ts";
import type { EncodedObservation } from "../../answer/amortized.ts";
import type { ExactCorrection } from "../../answer/answer.ts";
import { PROBES } from "../../answer/reference-draws.ts";
import type { Manifest } from "../../bundle/manifest.ts";
import type { Session } from "../../engines/engine.ts";
import type { ModelParts } from "../correction.ts";
import { evaluateLikelihood } from "../likelihood.ts";
import { OutOfRuns } from "./sampling.ts";

/** Counts the simulator's runs, or else the evaluations of a likelihood, against a request's budget. */
export class Meter {
  runs = 0;
  private readonly most: number;
  private readonly pause: (() => Promise<void>) | undefined;

  constructor(most: number, pause?: () => Promise<void>) {
    [this.most, this.pause] = [most, pause];
  }

  readonly spend = (runs = 1): Promise<void> | undefined => {
    if (this.runs + runs > this.most) throw new OutOfRuns();
    this.runs += runs;
    return this.runs % RUNS_PER_PAUSE < runs ? this.pause?.() : undefined;
  };
}

/** A server gives way to other requests this often. It goes by counts, since a deployed Worker's clock stands still. */
const RUNS_PER_PAUSE = 256;
/** The network's draws, and the prior's, that a replay is probed at. */
const PROBED = { posterior: 3, prior: 1 };
/** Where a bundle does not say what an unbounded parameter's prior is, its draws are scattered over this many of the network's sds. */
const SCATTER_SDS = 30;

export interface Joint {
  readonly source: ExactCorrection["likelihood"];
  /** At points in the graphs' rescaled units, given as a column for each parameter. */
  evaluate(columns: readonly Float32Array[]): Promise<Float64Array>;
}

/** Refuses a problem that is not the one which the model was trained on, as far as the manifest tells. */
export function checkProblem({ name, parameters, observation }: Manifest, problem: Problem): void {
  if (typeof problem?.simulate !== "function" || !problem.parameters || !problem.observation)
    throw new InputError(
      "problem",
      '"problem" must be what defineProblem gives, the default export of a problem\'s file.',
    );
  const outline = (priors: string[], fields: string[]): string => `${priors.join(", ")} from ${fields.join(", ")}`;
  const own = outline(
    Object.entries(problem.parameters).map(([key, { label }]) => `${key} ~ ${label}`),
    Object.keys(problem.observation),
  );
  const trained = outline(
    parameters.map(({ name: key, prior }) => `${key} ~ ${prior ?? problem.parameters[key]?.label}`),
    observation.map((field) => field.name),
  );
  if (own !== trained)
    throw new InputError(
      "problem",
      `This is not the problem that "${name}" was trained on, so train it again. The problem infers ${own}. The model infers ${trained}.`,
    );
}

const readPoint = ({ parameters }: Manifest, read: (j: number) => number): Earlier =>
  unflatten(parameters, range(countValues(parameters)).map(read));

export async function openJoint(
  parts: ModelParts,
  graph: Session | undefined,
  observation: Values,
  encoded: EncodedObservation,
  meter: Meter,
  generator: Generator,
): Promise<Joint> {
  const { manifest, problem, logLikelihood } = parts;
  if (graph || !problem) {
    async function evaluate(columns: readonly Float32Array[]): Promise<Float64Array> {
      await meter.spend(columns[0].length);
      return (await evaluateLikelihood(graph as Session, encoded.inputs, columns)).logJoint;
    }
    return { source: "declared", evaluate };
  }
  const density = createPriorDensity(problem.parameters);
  const logScale = sumLogScales(manifest.parameters);
  function logPrior(point: Earlier): number {
    const value = density(point);
    if (typeof value === "number") return value + logScale;
    throw new InputError(
      "correct",
      `The exact tier needs the prior's density, but "${value}" has only draws. Give it a named prior, or one from fromQuantile.`,
    );
  }
  const random = wrapGenerator(generator);
  const probed = [
    ...range(PROBED.posterior).map((k) => readPoint(manifest, (j) => encoded.probes[j * PROBES + k])),
    ...range(PROBED.prior).map(() => sampleParameters(problem.parameters, random)),
  ].filter((point) => logPrior(point) > -Infinity);

  async function openScorer(own: Problem): Promise<(points: Earlier[]) => Promise<ArrayLike<number>>> {
    if (logLikelihood)
      return async (points) => {
        await meter.spend(points.length);
        return logLikelihood(points, observation);
      };
    const replay = await replayLikelihood(own, {
      fields: manifest.observation,
      observation,
      points: probed,
      onRun: meter.spend,
    });
    return async (points) => {
      const values: number[] = [];
      for (const point of points) values.push(await replay(point));
      return values;
    };
  }
  const score = await openScorer(problem);
  return {
    source: logLikelihood ? "supplied" : "replayed",
    async evaluate(columns) {
      const points = range(columns[0].length).map((i) => readPoint(manifest, (j) => columns[j][i]));
      const logs = Float64Array.from(points, logPrior);
      // The simulator is never run outside the prior.
      const allowed = range(points.length).filter((i) => logs[i] > -Infinity);
      const scores = allowed.length > 0 ? await score(allowed.map((i) => points[i])) : [];
      for (const [k, i] of allowed.entries()) logs[i] += scores[k];
      return logs;
    },
  };
}

/** Draws of the prior in the graphs' units, as a column for each parameter. Without the problem they may be only roughly so. */
export function scatterParameters(
  { manifest: { parameters }, problem }: ModelParts,
  { summaries, probes }: EncodedObservation,
  count: number,
  generator: Generator,
): Float32Array[] {
  const random = wrapGenerator(generator);
  if (problem) {
    const rows = range(count).map(() => new Float32Array(countValues(parameters)));
    for (const row of rows) flatten(parameters, sampleParameters(problem.parameters, random), "parameters", row);
    return range(rows[0].length).map((j) => Float32Array.from(rows, (row) => row[j]));
  }
  return listElements(parameters).map((element, j) => {
    const { prior, low, high, integer, kind } = element;
    const law = readPriorLabel(prior);
    return Float32Array.from(range(count), (i) => {
      if (law) return rescaleElement(element, 0, (random[law.family] as (...given: unknown[]) => number)(...law.given));
      if (kind !== undefined) return probes[j * PROBES + (i % PROBES)];
      const [least, greatest] = [low ?? -Infinity, high ?? Infinity].map((end) => rescaleElement(element, 0, end));
      const value = random.truncatedNormal(summaries[j].median, SCATTER_SDS * summaries[j].sd || 1, {
        low: least,
        high: greatest,
      });
      return integer ? Math.round(value) : value;
    });
  });
}
