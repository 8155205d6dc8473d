/** The fit stage: preprocessing, and then an estimator. */

import { joinPairs } from "../../numerics/rows.ts";
import { InputError } from "../../problem/errors.ts";
import { Layout } from "../../problem/layout.ts";
import type { Schema } from "../../problem/schema.ts";
import { shortHash } from "../problem/key.ts";
import { RELEASE } from "../release.ts";
import { withGaps } from "../simulate/gaps.ts";
import type { Simulations } from "../simulate/supply.ts";
import { type Candidate, type CandidateRequest, listCandidates, warmCandidate } from "./candidates.ts";
import { findStandalone, type HeadName, hasDensity } from "./estimators/registry.ts";
import type { FitInputs, FittedEstimator, StandaloneEstimator } from "./estimators/standalone.ts";
import { type Checkpoints, openCheckpoints } from "./optimise/checkpoint.ts";
import type { Training } from "./prepare.ts";
import { inspectSimulations } from "./preprocess/inspect.ts";
import { fitPreprocessing, type Preprocessing, restorePreprocessing } from "./preprocess/preprocess.ts";
import { type Choice, canScore, chooseDirect, chooseWithScoring } from "./scoring/choose.ts";
import { openSelection, type SelectOptions } from "./select.ts";
import { tensorHashes, type WarmStart } from "./warm-start.ts";
import { explainColdStart, findMeasuredChange } from "./warm-start-changes.ts";

/** A head on the shared encoder, as the tensor ops that the export stage traces. */
type FittedHead = Omit<FittedEstimator, "graphs"> & Pick<Choice, "posterior" | "emulator" | "tried">;

export interface Fit {
  /** As the model takes it, which for some estimators makes every field optional. */
  readonly schema: Schema;
  /** With the gaps that were added. */
  readonly simulations: Simulations;
  readonly preprocessing: Preprocessing;
  readonly estimator: FittedHead | FittedEstimator;
  /** Absent where the simulations showed that it no longer suits. */
  readonly warmStart: WarmStart | undefined;
  /** To be cleared once the bundle is whole. */
  readonly checkpoints: Checkpoints | undefined;
}

type Plan = { readonly request: CandidateRequest; readonly candidates: Candidate[] };

function planCandidates({ settings, warmStart }: Training, preprocessing: Preprocessing, given: Simulations): Plan {
  const { fit, stream, levels } = given;
  const { estimator, effort } = settings;
  const rows = stream?.rows ?? fit.x.count + (levels?.base.x.count ?? 0);
  const asked = (warmStart?.manifest.estimator.name ?? estimator) as HeadName | "auto";
  const request = { estimator: asked, effort, rows, collections: preprocessing.observation.collections };
  if (warmStart) {
    const warm = warmCandidate(request, warmStart.network);
    // Without their own scales, the weights are only a first guess, and need the whole schedule.
    const usual = warmStart.preprocessing
      ? undefined
      : listCandidates(request).find(({ style }) => style === warm.style);
    return { request, candidates: [{ ...warm, schedule: usual?.schedule ?? warm.schedule }] };
  }
  // With only choices to learn, as in a comparison, the heads are all the same.
  const isDistinct = (each: Candidate): boolean =>
    preprocessing.parameters.continuous > 0 || estimator !== "auto" || each.estimator !== "mixture";
  const candidates = listCandidates(request).filter(isDistinct);
  return { request, candidates: levels ? candidates.map((each) => ({ ...each, always: true })) : candidates };
}

async function fitHead(options: FitInputs & SelectOptions, { request, candidates }: Plan): Promise<FittedHead> {
  const { preprocessing, pairs, simulations, reporter } = options;
  const { stream, levels } = simulations;
  if (stream) reporter.note?.(`Streaming the simulations from the store, in ${stream.windows.length + 1} parts.`);
  const selection = await openSelection(options);
  // Scoring is chosen by densities, and an emulator would learn the bias of a multilevel training's cheap runs.
  const triesScoring = !levels && hasDensity(candidates[0].estimator) && canScore(preprocessing, pairs.x.count);
  const { posterior, direct, emulator, tried, scoring } = triesScoring
    ? await chooseWithScoring(options, selection, candidates, request)
    : await chooseDirect(preprocessing, selection, candidates);
  const last = scoring?.trained ?? direct;
  const { style, architecture } = direct.candidate;
  const overview = preprocessing.state.observation.hasOverview;
  return {
    name: last.candidate.estimator,
    noise: posterior.noise,
    passes: last.network.head.passes,
    capabilities: { density: posterior.logProb !== undefined, jointDraws: true },
    posterior,
    emulator,
    tried,
    encoderCost: scoring?.cost,
    provenance: {
      steps: last.step,
      weights: direct.network.weights.size + (scoring?.trained.network.weights.size ?? 0),
      validationLoss: last.validationLoss,
      network: { style, architecture, overview, tensors: tensorHashes(direct.values) },
      scoring: scoring && { steps: scoring.steps, gain: scoring.gain },
    },
  };
}

async function preprocess(
  { engine, warmStart, settings: { reporter } }: Training,
  schema: Schema,
  { fit, levels }: Simulations,
): Promise<Pick<Fit, "preprocessing" | "warmStart">> {
  // The costly runs come first, since scales are fitted on a table's first rows.
  const pairs = levels ? joinPairs(fit, levels.base) : fit;
  if (warmStart?.preprocessing) {
    const preprocessing = restorePreprocessing(engine, schema, warmStart.preprocessing);
    const change = await findMeasuredChange(engine, preprocessing, pairs, warmStart.manifest);
    if (!change) return { preprocessing, warmStart };
    reporter.note?.(explainColdStart(change, warmStart.manifest));
  } else if (warmStart) {
    const { version } = warmStart.manifest;
    reporter.note?.(
      `Version ${version} keeps no scales, so its weights are a first guess, and the fit takes all its steps.`,
    );
    // Networks of format 1 took series record by record, with no overview.
    return {
      preprocessing: await fitPreprocessing(engine, schema, pairs, warmStart.network.overview === true),
      warmStart,
    };
  }
  return { preprocessing: await fitPreprocessing(engine, schema, pairs), warmStart: undefined };
}

export async function fitModel(training: Training, given: Simulations): Promise<Fit> {
  const { schema: declared, settings, engine, compile } = training;
  const { estimator: name, effort, seed, coveragePenalty: penalty, store, reporter } = settings;
  await inspectSimulations(engine, declared, given.fit, reporter);
  const standalone = findStandalone(name);
  if (standalone && given.stream)
    throw new InputError("memory", `The ${name} needs all its simulations in memory. Give it more.`);
  const optional = declared.observation.map((field) => ({ ...field, optional: !field.given || undefined }));
  const schema = standalone?.fillsGaps ? { ...declared, observation: optional } : declared;
  const pairs = standalone?.fillsGaps ? structuredClone(given.fit) : given.fit;
  const simulations = withGaps(new Layout(schema.observation), given, seed);
  const { preprocessing, warmStart } = await preprocess(training, schema, simulations);

  const plan = standalone ? undefined : planCandidates({ ...training, warmStart }, preprocessing, simulations);
  const identity = [RELEASE, given.origin, schema, name, effort, plan, seed, penalty, warmStart?.manifest.version];
  const checkpoints =
    store === undefined ? undefined : openCheckpoints(store, shortHash([identity, pairs.noise?.width, pairs.x.count]));
  const inputs = { engine, compile, schema, preprocessing, pairs, effort, seed, checkpoints, reporter };
  const estimator = plan
    ? await fitHead({ ...inputs, simulations, penalty, warmStart }, plan)
    : await (standalone as StandaloneEstimator).fit(inputs);
  return { schema, simulations, preprocessing, estimator, warmStart, checkpoints };
}
