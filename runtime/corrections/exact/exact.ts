/** The exact tier: the network's answer, corrected against the problem's own likelihood. */

import { createGenerator, type Generator } from "../../../numerics/generator.ts";
import { type Point, type Points, toColumns, toPoints } from "../../../numerics/points.ts";
import { stack } from "../../../numerics/rows.ts";
import { brief, listNames } from "../../../numerics/values.ts";
import { InputError } from "../../../problem/errors.ts";
import { createCoordinates } from "../../../problem/unbounded.ts";
import { countValues, flatNames } from "../../../problem/variables.ts";
import type { ExactCorrection, ExactStep } from "../../answer/answer.ts";
import { drawColumns, evaluateDensity, openGraph, unstack } from "../../answer/posterior.ts";
import { listQuantities } from "../../answer/quantities.ts";
import { FILES } from "../../bundle/names.ts";
import { combineOpinions, type Opinion, waive } from "../../checks/finding.ts";
import { combineVerdicts, type Findings, suggestRefine } from "../../checks/validity.ts";
import { releaseAll } from "../../engines/engine.ts";
import {
  type CorrectionRequest,
  type Corrector,
  type ModelParts,
  type Outcome,
  PLAIN_GUARANTEE,
} from "../correction.ts";
import { evaluateLikelihood } from "../likelihood.ts";
import { describeWeighted } from "../weighted.ts";
import { findLikelihoodFault } from "../withheld.ts";
import { escalate } from "./escalate.ts";
import { Meter, openJoint, scatterParameters } from "./joint.ts";
import { OutOfRuns, type Proposal, type Sampling } from "./sampling.ts";

const GUARANTEE =
  "These are credible intervals of the exact posterior, up to Monte Carlo error, unless it has a mode that the search did " +
  "not find. They are not conformal, and have no coverage guarantee of their own.";

/** Training tests a declared likelihood against the simulator, but never sees one that is supplied. */
const UNTESTED: Opinion = {
  verdict: "warn",
  reason:
    "The supplied likelihood disagrees with the network, whose own checks found nothing. Make sure that it describes the same noise as the simulator.",
};

const hasGraph = ({ manifest }: ModelParts): boolean =>
  manifest.corrections.importance !== undefined && !findLikelihoodFault(manifest);

export const offersExact = (parts: ModelParts): boolean =>
  parts.posterior.logProb !== undefined && (parts.problem !== undefined || hasGraph(parts));

/** Whether the verdict is not `pass` on account of the network. No posterior mends data that the simulator cannot give. */
export const blamesNetwork = ({ typicality, local, information, ranges }: Findings): boolean =>
  ranges.verdict !== "pass" ||
  (typicality.verdict !== "fail" && combineOpinions([local, information]).verdict !== "pass");

const describePlain = (method: unknown): ExactCorrection => ({
  method: method === "auto" ? "auto" : "exact",
  applied: false,
  guarantee: PLAIN_GUARANTEE,
  step: null,
  steps: [],
  likelihood: null,
  runs: 0,
  logEvidence: null,
});

/** Each normal number is followed by its negative. */
const pairUp = (generator: Generator): Generator =>
  ({ normals: (count: number) => generator.normals(count).map((z, i, all) => (i % 2 ? -all[i - 1] : z)) }) as Generator;

function explainFailure(steps: readonly ExactStep[], runs: number, most: number): Opinion {
  const last = steps.at(-1);
  const doubt = last?.rHat
    ? ` Its chains reached R̂ = ${last.rHat.toFixed(3)}.`
    : last?.kHat
      ? ` Its last k̂ was ${brief(last.kHat)}.`
      : "";
  const missed = steps[0]?.missedMode ? " The network missed a mode of the posterior." : "";
  const remedy =
    runs > most / 2
      ? 'Allow it more "runs", or retrain with more simulations.'
      : "The likelihood is 0 at every point that it tried, so the simulator may be unable to give these data.";
  const isFarOff = missed !== "" || (steps[0] !== undefined && steps[0].effectiveSampleSize < 100);
  return {
    verdict: isFarOff ? "fail" : "warn",
    reason: `The exact tier did not converge in ${runs} runs, so this is the uncorrected answer.${missed}${doubt} ${remedy}`,
  };
}

/** Only the network was trained on a range, but the check of the fit rests on it too. */
const reviseRanges = (ranges: Opinion): Opinion =>
  ranges.verdict === "pass"
    ? ranges
    : { verdict: "warn", reason: `This posterior is exact, but its fit is not checked. ${ranges.reason}` };

export async function openExact(parts: ModelParts): Promise<Corrector> {
  const { engine, files, manifest, posterior } = parts;
  const graph = hasGraph(parts) ? await openGraph(engine, files, FILES.likelihood) : undefined;
  const deriver = files[FILES.derived] ? await openGraph(engine, files, FILES.derived) : undefined;
  const quantities = listQuantities(manifest);
  const parameters = quantities.slice(0, countValues(manifest.parameters));

  const solve = async (request: CorrectionRequest, meter: Meter): Promise<Outcome> => {
    const { observation, encoded, findings, draws, level, seed, runs, correct } = request;
    const generator = createGenerator(seed, 1);
    const { sources, free, bind, carry } = createCoordinates(parameters, encoded.sorted);
    const isWhole = sources.map((j) => parameters[j].integer === true);
    const toFree = (points: Points): Float64Array[] =>
      toColumns(points).map((column, k) => Float64Array.from(isWhole[k] ? column.map(Math.round) : column));
    const spread = (columns: readonly Float32Array[]): Points =>
      toPoints(
        free(columns).map((column, k) =>
          isWhole[k] ? column.map((value) => value + generator.uniform() - 0.5) : column,
        ),
      );
    const inFree =
      (logDensity: (columns: Float32Array[]) => Promise<ArrayLike<number>>) =>
      async (points: Points): Promise<Float64Array> => {
        const columns = toFree(points);
        return carry(await logDensity(bind(columns)), columns).map((value) => (value < Infinity ? value : -Infinity));
      };
    // A bundle with no graph of its derived quantities has them only for the network's own draws.
    const derivedAt = new WeakMap<Point, number[]>();
    const network: Proposal = {
      async sample(count) {
        const all = await drawColumns(
          posterior,
          encoded.context,
          manifest.estimator.noise,
          pairUp(generator),
          count + (count % 2),
        );
        const points = spread(all);
        for (const [i, point] of points.entries())
          derivedAt.set(
            point,
            all.slice(parameters.length).map((column) => column[i]),
          );
        return points;
      },
      logDensity: inFree((columns) => evaluateDensity(posterior, encoded.context, columns)),
    };
    async function addDerived(points: Points): Promise<Float32Array[]> {
      const columns = bind(toFree(points));
      if (manifest.derived.length === 0) return columns;
      if (graph) return (await evaluateLikelihood(graph, encoded.inputs, columns)).columns;
      const known = points.flatMap((point) => (derivedAt.has(point) ? [derivedAt.get(point) as number[]] : []));
      if (!deriver)
        return known.length < points.length
          ? columns
          : [...columns, ...toColumns(known).map((column) => Float32Array.from(column))];
      const block = { data: stack(columns, 0, points.length), dims: [columns.length, points.length] };
      const all: Float32Array[] = [];
      unstack(all, points.length, (await deriver.run({ parameters: block })).quantities.data, 0, points.length);
      return all;
    }

    const plain = describePlain(correct);
    const giveUp = (steps: ExactStep[], more: Partial<ExactCorrection> = {}): Outcome => ({
      correction: { ...plain, ...more, steps, runs: meter.runs },
      validity: combineVerdicts(findings, [
        explainFailure(steps, meter.runs, runs),
        ...suggestRefine(manifest, findings),
      ]),
    });
    if (correct === "auto" && !blamesNetwork(findings)) return { correction: plain };
    const joint = await openJoint(parts, graph, observation, encoded, meter, generator).catch((error) =>
      error instanceof OutOfRuns ? undefined : Promise.reject(error),
    );
    if (!joint) return giveUp([]);
    const sampling: Sampling = {
      target: inFree(joint.evaluate),
      scatter: async (count) => spread(scatterParameters(parts, encoded, count, generator)),
      isWhole,
      generator,
    };
    const { steps, sampled } = await escalate(sampling, network);
    if (!sampled) return giveUp(steps, { likelihood: joint.source });

    const { weights, logEvidence } = sampled;
    const columns = await addDerived(sampled.points);
    const step = steps[steps.length - 1].method;
    const correction = {
      ...plain,
      applied: true,
      guarantee: GUARANTEE,
      step,
      steps,
      likelihood: joint.source,
      runs: meter.runs,
      logEvidence,
    };
    const lacks = `This answer lacks ${listNames(flatNames(manifest.derived))}, which this bundle can compute only for the network's own draws. Train it again to get them.`;
    const revised = {
      ...findings,
      local: waive(findings.local),
      information: waive(findings.information),
      ranges: reviseRanges(findings.ranges),
    };
    return {
      correction,
      posterior: {
        ...describeWeighted(quantities, columns, weights, { draws, level }, generator),
        async logDensity(at) {
          // Once the runs are spent, a search stays where it is.
          const logs = await joint
            .evaluate(at)
            .catch((error) => (error instanceof OutOfRuns ? at[0].map(() => -Infinity) : Promise.reject(error)));
          correction.runs = meter.runs;
          return logs;
        },
      },
      validity: combineVerdicts(revised, [
        ...(columns.length < quantities.length ? [{ verdict: "pass" as const, reason: lacks }] : []),
        ...(joint.source === "supplied" && step !== "importance" && !blamesNetwork(findings) ? [UNTESTED] : []),
      ]),
    };
  };

  return {
    // Where it was left to decide, a simulator that cannot be replayed costs the correction and not the answer.
    correct(request) {
      const meter = new Meter(request.runs, parts.pause);
      return solve(request, meter).catch(async (error) => {
        if (request.correct !== "auto" || !(error instanceof InputError)) throw error;
        const correction = { ...describePlain("auto"), runs: meter.runs };
        return {
          correction,
          validity: combineVerdicts(request.findings, [
            { verdict: "pass", reason: error.message },
            ...suggestRefine(manifest, request.findings),
          ]),
        };
      });
    },
    release: () => releaseAll([graph, deriver]),
  };
}
