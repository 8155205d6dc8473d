/**
 * A new prior without retraining. The likelihood is the same under both priors, so a draw of the trained posterior gets
 * the weight p_new(θ) / p_trained(θ), and the weights are Pareto smoothed.
 */

import { createGenerator } from "../../numerics/generator.ts";
import { psis, type Smoothed } from "../../numerics/psis.ts";
import { range } from "../../numerics/rows.ts";
import { brief, finiteOrNull, listNames, percent } from "../../numerics/values.ts";
import { InputError } from "../../problem/errors.ts";
import { restoreElement } from "../../problem/rescaling.ts";
import { countValues, listElements, unflatten } from "../../problem/variables.ts";
import type { NewPrior, PriorAccount } from "../answer/answer.ts";
import { listQuantities } from "../answer/quantities.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "../checks/finding.ts";
import { type Change, listChanges } from "../priors/changes.ts";
import type { Corrected, CorrectionRequest, ModelParts } from "./correction.ts";
import { chooseKHatLimit, EFFECTIVE_SIZE } from "./exact/sampling.ts";
import { describeWeighted, judgeWeights } from "./weighted.ts";

export interface Reweighted {
  readonly posterior: Corrected;
  readonly account: PriorAccount;
  readonly opinions: readonly Opinion[];
}

type Base = Pick<Corrected, "draw" | "logDensity">;
type Columns = readonly Float32Array[];

/** The first draws, and the most that are taken to reach the effective size. An iterative sampler is held to `passes` in all. */
const PROPOSALS = { first: 4000, most: 64_000, passes: 2 ** 20 };
/** A smaller share of a new prior may lie beyond the trained one without a word. */
const NOTED_OUTSIDE = 0.001;

const GUARANTEE =
  "These are credible intervals under the new prior, as far as the posterior under the trained prior is right. " +
  "They are not conformal, and have no coverage guarantee.";

/** `columns` are in the graphs' rescaled units. */
function computeLogRatios({ parameters }: Manifest, changes: readonly Change[], columns: Columns): Float64Array {
  const elements = listElements(parameters);
  const logs = new Float64Array(columns[0].length);
  for (const { columns: own, stated, trained, isDependent } of changes)
    for (let i = 0; i < logs.length; i++) {
      const values = own.map((j) => restoreElement(elements[j], 0, columns[j][i]));
      const row = isDependent ? columns.map((column) => column[i]) : undefined;
      const old = trained(row ? unflatten(parameters, row) : {}).logDensity(values);
      logs[i] += Number.isFinite(old) ? stated.logDensity(values) - old : -Infinity;
    }
  return logs;
}

/** Each distinct draw once, and how often it came. */
function mergeRepeats(columns: Columns): { columns: Columns; counts: number[] } {
  const found = new Map<string, { at: number; count: number }>();
  for (const at of range(columns[0].length)) {
    const key = columns.map((column) => column[at]).join();
    const draw = found.get(key) ?? { at, count: 0 };
    found.set(key, { ...draw, count: draw.count + 1 });
  }
  const draws = [...found.values()];
  return {
    columns: columns.map((column) => Float32Array.from(draws, ({ at }) => column[at])),
    counts: draws.map(({ count }) => count),
  };
}

async function weigh(manifest: Manifest, base: Base, changes: Change[]): Promise<Smoothed & { columns: Columns }> {
  const isCorrected = "estimates" in base;
  const most = Math.min(PROPOSALS.most, Math.floor(PROPOSALS.passes / manifest.estimator.passes));
  for (let count = PROPOSALS.first; ; ) {
    const drawn = await base.draw(count);
    const smoothed = psis(computeLogRatios(manifest, changes, drawn));
    if (isCorrected) {
      // A correction resamples what it has, so neither its repeats nor further draws are new evidence.
      const effectiveSize = (EFFECTIVE_SIZE * smoothed.effectiveSize) / count;
      if (manifest.parameters.every(({ integer }) => integer)) return { ...smoothed, effectiveSize, columns: drawn };
      const { columns, counts } = mergeRepeats(drawn);
      const merged = psis(computeLogRatios(manifest, changes, columns).map((log, i) => log + Math.log(counts[i])));
      return { ...merged, effectiveSize: Math.min(effectiveSize, merged.effectiveSize), columns };
    }
    if (smoothed.effectiveSize >= EFFECTIVE_SIZE || count >= most) return { ...smoothed, columns: drawn };
    count = Math.min(most, Math.ceil((2 * count * EFFECTIVE_SIZE) / smoothed.effectiveSize));
  }
}

function explain(smoothed: Smoothed, changes: readonly Change[], isCorrected: boolean): Opinion {
  const { kHat, effectiveSize, weights } = smoothed;
  const verdict = judgeWeights(smoothed);
  if (verdict === "pass") return { verdict };
  const subject = `the new prior of ${listNames([...new Set(changes.map(({ name }) => name))])}`;
  if (effectiveSize === 0)
    return {
      verdict,
      reason: `No draw lies within ${subject}, so this answer is under the trained prior. The data contradict the new one, or it is very narrow. Check it, or train with it.`,
    };
  const hasHeavyTail = kHat > chooseKHatLimit(effectiveSize, weights.length);
  const cause = hasHeavyTail
    ? "It favours values in the tail of the posterior, or is far narrower than that."
    : "It is much narrower than the posterior.";
  const figures = `${Number.isFinite(kHat) ? `k̂ is ${brief(kHat)}, and ` : ""}${Math.round(effectiveSize)} of ${weights.length} draws are effective`;
  const remedy = isCorrected ? 'Ask without "correct", which allows more draws, or' : "Widen it, or";
  return {
    verdict,
    reason: `The weights for ${subject} are unreliable: ${figures}. ${cause} ${remedy} train with it.`,
  };
}

const noteCut = ({ name, outside }: Change): Opinion => ({
  verdict: "pass",
  reason: `${percent(outside)} of the new prior of ${name} lies where the model was not trained, so this answer may lack that part.`,
});

/** `base` is the posterior under the trained prior: the network's, or a correction's. */
export async function applyPrior(
  { manifest, problem }: Pick<ModelParts, "manifest" | "problem">,
  request: Pick<CorrectionRequest, "draws" | "level" | "seed">,
  base: Base,
  prior: NewPrior,
): Promise<Reweighted> {
  const { estimator, parameters, derived, comparison } = manifest;
  if (comparison)
    throw new InputError("prior", 'A comparison takes no "prior". Multiply its Bayes factors by your prior odds.');
  if (!estimator.capabilities.jointDraws && countValues([...parameters, ...derived]) > 1)
    throw new InputError("prior", `A "prior" needs joint draws, and the ${estimator.name} estimator gives none.`);
  const changes = listChanges(manifest, problem, prior);
  const weighted = await weigh(manifest, base, changes);
  const { columns, weights, kHat, effectiveSize } = weighted;
  const { logDensity } = base;
  return {
    posterior: {
      ...describeWeighted(listQuantities(manifest), columns, weights, request, createGenerator(request.seed, 2)),
      logDensity:
        logDensity &&
        (async (at) => {
          const logs = await logDensity(at);
          return computeLogRatios(manifest, changes, at).map((log, i) => log + logs[i]);
        }),
    },
    account: {
      kHat: finiteOrNull(kHat),
      kHatLimit: chooseKHatLimit(effectiveSize, weights.length),
      proposals: weights.length,
      effectiveSampleSize: effectiveSize,
      guarantee: GUARANTEE,
    },
    opinions: [
      explain(weighted, changes, "estimates" in base),
      ...changes.filter(({ outside }) => outside >= NOTED_OUTSIDE).map(noteCut),
    ],
  };
}
