/** One answer: the network's posterior, any correction and new prior, and then what is asked of the result. */

import { createGenerator } from "../numerics/generator.ts";
import { listNames } from "../numerics/values.ts";
import { InputError } from "../problem/errors.ts";
import { normaliseObservation } from "../problem/layout.ts";
import { countValues, type Values } from "../problem/variables.ts";
import { computeConformalEstimates, type EncodedObservation } from "./answer/amortized.ts";
import type { Answer, InferOptions } from "./answer/answer.ts";
import { compareProblems } from "./answer/comparison.ts";
import { findMode, MODE_DRAWS } from "./answer/mode.ts";
import { resolveOptions } from "./answer/options.ts";
import { drawColumns, evaluateDensity } from "./answer/posterior.ts";
import { planPredictive } from "./answer/predictive/predictive.ts";
import { listQuantities } from "./answer/quantities.ts";
import type { Opinion } from "./checks/finding.ts";
import { addOpinions, combineVerdicts, type Findings, suggestRefine } from "./checks/validity.ts";
import type { ModelParts } from "./corrections/correction.ts";
import { applyPrior } from "./corrections/prior.ts";
import type { openCorrections } from "./corrections/registry.ts";
import type { Session } from "./engines/engine.ts";
import type { Queries } from "./queries/contract.ts";

interface Stages {
  examine(observation: Values): Promise<{ encoded: EncodedObservation; findings: Findings }>;
  readonly corrections: Awaited<ReturnType<typeof openCorrections>>;
  readonly answerer: Awaited<ReturnType<Queries>> | undefined;
}

function flagBrokenDraws({ summary }: Pick<Answer, "summary">): Opinion[] {
  const names = Object.keys(summary).filter((name) => Number.isNaN(summary[name].mean));
  if (names.length === 0) return [];
  return [{ verdict: "fail", reason: `Some draws of ${listNames(names)} are not numbers at this observation.` }];
}

/** Its answers give parameters in the rescaled units of the graphs. */
export function createInfer(
  parts: ModelParts & { readonly emulator: Session | undefined },
  { examine, corrections, answerer }: Stages,
): (observation: Values, options?: InferOptions) => Promise<Answer> {
  const { manifest, posterior, calibration } = parts;
  const { name, version } = manifest;
  const { capabilities, noise, passes } = manifest.estimator;
  const quantities = listQuantities(manifest);

  return async (observation, options = {}) => {
    const { draws, level, seed, correct, query, runs, mode, predictive, prior } = resolveOptions(options);
    const corrector = correct && corrections.find(correct);
    const { encoded, findings } = await examine(observation);
    const request = { encoded, findings, draws, level, seed };
    if (query !== undefined) {
      if (!answerer) throw new InputError("query", `A "query" needs a simformer, loaded with "posterity/queries".`);
      const { content, opinions } = await answerer.ask(query, request);
      const validity = combineVerdicts(findings, [...flagBrokenDraws(content), ...opinions]);
      return { model: { name, version }, seed, ...content, validity };
    }
    const mayRun = correct === "exact" || correct === "auto";
    const plan = predictive ? planPredictive(parts, observation, runs, mayRun) : undefined;
    const outcome = await corrector?.({
      ...request,
      runs: runs - (plan?.runs ?? 0),
      correct,
      observation: normaliseObservation(manifest.observation, observation),
    });
    const base = outcome?.posterior ?? {
      draw: (count: number) => drawColumns(posterior, encoded.context, noise, createGenerator(0, 3), count, passes),
      logDensity:
        posterior.logProb && ((at: readonly Float32Array[]) => evaluateDensity(posterior, encoded.context, at)),
    };
    const reweighted = prior === undefined ? undefined : await applyPrior(parts, request, base, prior);
    const corrected = reweighted?.posterior ?? outcome?.posterior;
    const estimates = corrected?.estimates ?? computeConformalEstimates(quantities, calibration, encoded, level);
    const columns =
      corrected?.columns ??
      (await drawColumns(posterior, encoded.context, noise, createGenerator(seed), draws, passes));
    const { draw, logDensity } = corrected ?? base;
    if (mode && !logDensity) {
      const whose = outcome?.posterior ? "a repaired posterior" : `the ${manifest.estimator.name} estimator`;
      throw new InputError("mode", `A "mode" needs a density, and ${whose} has none. The summary has the median.`);
    }
    const peak =
      mode &&
      logDensity &&
      (await findMode(quantities.slice(0, countValues(manifest.parameters)), await draw(MODE_DRAWS), logDensity));
    const bands = await plan?.predict({
      inputs: encoded.inputs,
      level,
      seed,
      draw,
      isCorrected: corrected !== undefined,
    });
    const advice = [...corrections.suggest(findings), ...suggestRefine(manifest, findings)];
    return {
      model: { name, version },
      seed,
      ...(draws > 0 && { samples: Object.fromEntries(columns.map((column, j) => [quantities[j].name, column])) }),
      ...estimates,
      ...(peak && { mode: peak }),
      ...bands,
      validity: addOpinions(
        outcome?.validity ?? combineVerdicts(findings, [...flagBrokenDraws(estimates), ...advice]),
        reweighted?.opinions,
      ),
      ...(reweighted && { prior: reweighted.account }),
      ...(outcome && { correction: outcome.correction }),
      ...(manifest.comparison && { comparison: await compareProblems(manifest, posterior, encoded.context) }),
      ...(!capabilities.jointDraws && { marginalsOnly: true }),
    };
  };
}
