/** Corrects the network's draws with the likelihood: each is weighted by prior · likelihood / q. */
import type { ImportanceCorrection, LeftOut } from "../answer.ts";
import { brief, type Opinion } from "../checks/finding.ts";
import { type Findings, validityOf } from "../checks/validity.ts";
import { createGenerator } from "../generator.ts";
import { FILES } from "../names.ts";
import { collectionsOf } from "../observation.ts";
import { drawColumns, logProbOfColumns, openGraph } from "../posterior.ts";
import { quantitiesOf } from "../quantities.ts";
import { widthOf } from "../variables.ts";
import { adapt, isReliable, type Target, type Weighed, weighCloud } from "./adapt.ts";
import { type Corrector, type Outcome, type Parts, PLAIN_GUARANTEE, type Request } from "./correction.ts";
import { finiteOrNull, leaveOneOut } from "./leave-one-out.ts";
import { evaluate, termsOutput } from "./likelihood.ts";
import type { Cloud, Landscape } from "./moves.ts";
import { kHatLimit } from "./psis.ts";
import { coordinatesOf } from "./unbounded.ts";
import { credibleEstimates, resample } from "./weighted.ts";

/** How many draws are weighted, unless more are asked for. */
export const PROPOSALS = 4000;
/** Under this, the ends of an interval rest on a handful of draws. */
const LEAST_EFFECTIVE = 100;

const GUARANTEE =
  "These are credible intervals of the exact posterior, up to Monte Carlo error, if the likelihood is right and the " +
  "network missed no mode. They are not conformal, and have no coverage guarantee of their own.";

function opinionOn(weighed: Weighed): Opinion {
  const { kHat, effectiveSize } = weighed;
  if (isReliable(weighed)) {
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
function afterCorrection(local: Findings["local"]): Findings["local"] {
  if (local.verdict !== "fail") return { figures: local.figures, verdict: "pass" };
  const reason =
    "The network is far off near this observation, and importance sampling cannot find a mode that it missed.";
  return { figures: local.figures, verdict: "warn", reason };
}

export async function openImportance({ engine, files, manifest, posterior }: Parts): Promise<Corrector> {
  const graph = await openGraph(engine, files, FILES.likelihood);
  const { moves = false, leaveOneOut: pointwiseSets = [] } = manifest.corrections.importance ?? {};
  const quantities = quantitiesOf(manifest);
  const parameters = quantities.slice(0, widthOf(manifest.parameters));
  const movable = [...parameters.keys()].filter((j) => moves && !parameters[j].integer);
  const { free, bind, carry } = coordinatesOf(parameters);
  const collections = collectionsOf(manifest.observation).map(({ name }) => name);

  async function correct({ reading, findings, draws, level, seed }: Request): Promise<Outcome> {
    const { inputs, context, place } = reading;
    const generator = createGenerator(seed, 1);
    const proposals = Math.max(PROPOSALS, draws);
    const logNetwork = async (points: readonly Float64Array[]): Promise<Float64Array> =>
      carry(await logProbOfColumns(posterior, context, bind(points)), points);
    const target: Target = async (points) => carry((await evaluate(graph, inputs, bind(points))).logJoint, points);
    const landscape: Landscape = async (points) => {
      const [logStart, logTarget] = [await logNetwork(points), await target(points)];
      return { logStart, logRatio: logStart.map((value, i) => logTarget[i] - value) };
    };
    async function fresh(): Promise<Cloud> {
      const points = free(await drawColumns(posterior, context, manifest.estimator.noise, generator, proposals));
      return { points, logDensity: await logNetwork(points) };
    }

    const whole = await adapt(await weighCloud(await fresh(), target), {
      target,
      landscape,
      movable,
      fresh,
      rounds: 6,
    });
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
    if (!applied) return { correction, validity: validityOf(findings, [opinionOn(whole)]) };

    const leftOut: [string, LeftOut[]][] = [];
    for (const [k, name] of pointwiseSets.entries()) {
      const results = await leaveOneOut({
        whole,
        records: place[collections.indexOf(name)],
        movable,
        async pointwise(points, records) {
          const wanted = records.map((index) => ({ output: termsOutput(k), index }));
          const { logJoint, terms } = await evaluate(graph, inputs, bind(points), wanted);
          return { logPosterior: carry(logJoint, points), terms };
        },
        async fresh() {
          let cloud = await fresh();
          for (const move of whole.moves) cloud = (await move.apply(cloud)) ?? cloud;
          return cloud;
        },
      });
      leftOut.push([name, results]);
    }
    const bound = bind(whole.cloud.points);
    const columns = manifest.derived.length > 0 ? (await evaluate(graph, inputs, bound)).columns : bound;
    return {
      correction: { ...correction, ...(leftOut.length > 0 && { leaveOneOut: Object.fromEntries(leftOut) }) },
      posterior: {
        estimates: credibleEstimates(quantities, columns, whole.weights, level),
        columns: resample(columns, whole.weights, draws, generator),
      },
      validity: validityOf({ ...findings, local: afterCorrection(findings.local) }, [opinionOn(whole)]),
    };
  }

  return { correct, release: () => graph.release() };
}
