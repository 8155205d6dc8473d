/**
 * Corrects the network's draws with the likelihood. Each is weighted by prior · likelihood / q, and the weights are
 * Pareto smoothed (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
 */

import { createGenerator } from "../../numerics/generator.ts";
import { kHatLimit } from "../../numerics/psis.ts";
import { brief, finiteOrNull } from "../../numerics/values.ts";
import { listCollections } from "../../problem/observation.ts";
import { createCoordinates } from "../../problem/unbounded.ts";
import { countValues } from "../../problem/variables.ts";
import type { ImportanceCorrection, LeftOut } from "../answer/answer.ts";
import { drawColumns, evaluateDensity, openGraph } from "../answer/posterior.ts";
import { listQuantities } from "../answer/quantities.ts";
import { FILES } from "../bundle/names.ts";
import { type Opinion, waive } from "../checks/finding.ts";
import { combineVerdicts, type Findings } from "../checks/validity.ts";
import { adapt, isReliable, type Target, type Weighted, weighParticles } from "./adapt.ts";
import { type Corrector, type ModelParts, PLAIN_GUARANTEE } from "./correction.ts";
import { leaveOneOut, type Pointwise } from "./leave-one-out.ts";
import { evaluateLikelihood, termsOutput } from "./likelihood.ts";
import type { FlowDensities, Particles, Points } from "./moves.ts";
import { describeWeighted } from "./weighted.ts";

/** How many draws are weighted, unless more are asked for. */
const PROPOSALS = 4000;
/** Under this, the ends of an interval rest on a handful of draws. */
const LEAST_EFFECTIVE = 100;
/** The most moves in a row. Each round evaluates the likelihood of every draw six times. */
const ROUNDS = 6;

const GUARANTEE =
  "These are credible intervals of the exact posterior, up to Monte Carlo error, if the likelihood is right and the " +
  "network missed no mode. They are not conformal, and have no coverage guarantee of their own.";

function judgeWeights(weighted: Weighted): Opinion {
  const { kHat, effectiveSize } = weighted;
  if (isReliable(weighted)) {
    if (effectiveSize >= LEAST_EFFECTIVE) return { verdict: "pass" };
    const reason = `The weighted draws are worth only ${Math.round(effectiveSize)} independent ones. Ask for more draws.`;
    return { verdict: "warn", reason };
  }
  const reason =
    `Importance sampling is unreliable here (k̂ = ${Number.isFinite(kHat) ? brief(kHat) : "∞"}), so this is the ` +
    "uncorrected answer. The network and the likelihood disagree about this observation. Retrain with more simulations.";
  return { verdict: effectiveSize < LEAST_EFFECTIVE ? "fail" : "warn", reason };
}

/** Reliable weights mend what the local check found, unless that was so large that a whole mode may be missing. */
function reviseLocalFinding(local: Findings["local"]): Findings["local"] {
  if (local.verdict !== "fail") return waive(local);
  const reason =
    "The network is far off near this observation, and importance sampling cannot find a mode that it missed.";
  return { figures: local.figures, verdict: "warn", reason };
}

export async function openImportance({ engine, files, manifest, posterior }: ModelParts): Promise<Corrector> {
  const graph = await openGraph(engine, files, FILES.likelihood);
  const { moves = false, leaveOneOut: pointwiseSets = [] } = manifest.corrections.importance ?? {};
  const quantities = listQuantities(manifest);
  const parameters = quantities.slice(0, countValues(manifest.parameters));
  const collections = listCollections(manifest.observation).map(({ name }) => name);

  const correct: Corrector["correct"] = async ({ encoded, findings, draws, level, seed }) => {
    const { inputs, context, features } = encoded;
    const { sources, free, bind, carry } = createCoordinates(parameters, encoded.sorted);
    const movable = [...sources.keys()].filter((k) => moves && !parameters[sources[k]].integer);
    const generator = createGenerator(seed, 1);
    const proposals = Math.max(PROPOSALS, draws);
    const logNetwork = async (points: Points): Promise<Float64Array> =>
      carry(await evaluateDensity(posterior, context, bind(points)), points);
    const target: Target = async (points) =>
      carry((await evaluateLikelihood(graph, inputs, bind(points))).logJoint, points);
    const densities: FlowDensities = async (points) => {
      const [logStart, logTarget] = [await logNetwork(points), await target(points)];
      return { logStart, logRatio: logStart.map((value, i) => logTarget[i] - value) };
    };
    async function fresh(): Promise<Particles> {
      const points = free(await drawColumns(posterior, context, manifest.estimator.noise, generator, proposals));
      return { points, logDensity: await logNetwork(points) };
    }

    const start = await weighParticles(await fresh(), target);
    const whole = await adapt(start, { target, densities, movable, fresh, rounds: ROUNDS });
    const applied = isReliable(whole);
    const correction: ImportanceCorrection = {
      method: "importance",
      applied,
      guarantee: applied ? GUARANTEE : PLAIN_GUARANTEE,
      kHat: finiteOrNull(whole.kHat),
      kHatLimit: kHatLimit(proposals),
      proposals,
      effectiveSampleSize: whole.effectiveSize,
      logEvidence: applied ? whole.logMean : null,
      moves: whole.moves.map(({ name }) => name),
    };
    if (!applied) return { correction, validity: combineVerdicts(findings, [judgeWeights(whole)]) };

    async function drawMoved(): Promise<Particles> {
      let particles = await fresh();
      for (const move of whole.moves) particles = (await move.apply(particles)) ?? particles;
      return particles;
    }
    const leftOut: [string, LeftOut[]][] = [];
    for (const [k, name] of pointwiseSets.entries()) {
      const pointwise: Pointwise = async (points, records) => {
        const wanted = records.map((index) => ({ output: termsOutput(k), index }));
        const { logJoint, terms } = await evaluateLikelihood(graph, inputs, bind(points), wanted);
        return { logPosterior: carry(logJoint, points), terms };
      };
      const records = features[collections.indexOf(name)];
      leftOut.push([name, await leaveOneOut({ whole, records, movable, pointwise, fresh: drawMoved })]);
    }
    if (leftOut.length > 0) correction.leaveOneOut = Object.fromEntries(leftOut);
    const bound = bind(whole.particles.points);
    const columns = manifest.derived.length > 0 ? (await evaluateLikelihood(graph, inputs, bound)).columns : bound;
    return {
      correction,
      posterior: {
        ...describeWeighted(quantities, columns, whole.weights, { draws, level }, generator),
        logDensity: async (at) => (await evaluateLikelihood(graph, inputs, at)).logJoint,
      },
      validity: combineVerdicts(
        { ...findings, local: reviseLocalFinding(findings.local), information: waive(findings.information) },
        [judgeWeights(whole)],
      ),
    };
  };

  return { correct, release: () => graph.release() };
}
