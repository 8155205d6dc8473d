/** Fits and exports the chosen estimator, whether it is a head on the shared encoder or a learner of its own. */
import { InputError } from "../../runtime/errors.ts";
import { FILES } from "../../runtime/names.ts";
import type { Learned, Lesson } from "../estimators/learner.ts";
import { type HeadName, hasDensity, learnerOf } from "../estimators/registry.ts";
import { exportEmulator } from "../export/emulator.ts";
import { exportPosterior } from "../export/graphs.ts";
import type { Settings } from "../pipeline.ts";
import { canScore, chooseDirect, chooseWithScoring } from "../scoring/choose.ts";
import { checkpointsIn } from "../store/checkpoint.ts";
import { shortHash } from "../store/key.ts";
import { type Candidate, candidatesFor, warmCandidate } from "./plan.ts";
import { type FitSimulations, openSelection } from "./select.ts";
import { tensorHashes, type WarmStart } from "./warm-start.ts";

export interface LearnOptions
  extends Omit<Lesson, "checkpoints">,
    Pick<Settings, "estimator" | "coveragePenalty" | "store"> {
  readonly simulations: FitSimulations;
  readonly warmStart: WarmStart | undefined;
  /** All else that the fit depends on, which keys its checkpoints. */
  readonly identity: unknown;
}

/** `done` drops the checkpoints, and is for when the bundle is safe. */
export async function learn(options: LearnOptions): Promise<Learned & { done(): Promise<void> }> {
  const { design, preprocessing, simulations, estimator, effort, seed, coveragePenalty, warmStart, store } = options;
  const { fit, stream, levels } = simulations;
  const checkpointsFor = (plan: unknown): Lesson["checkpoints"] =>
    store === undefined
      ? undefined
      : checkpointsIn(
          store,
          shortHash([
            options.identity,
            design,
            plan,
            fit.noise?.width,
            seed,
            coveragePenalty,
            fit.x.count,
            warmStart?.manifest.version,
          ]),
        );
  const learner = learnerOf(estimator);
  if (learner) {
    if (stream) throw new InputError("memory", `The ${estimator} needs all its simulations in memory. Give it more.`);
    const checkpoints = checkpointsFor([estimator, effort]);
    return { ...(await learner.learn({ ...options, checkpoints })), done: async () => checkpoints?.clear() };
  }

  const { collections } = preprocessing.observation;
  const rows = stream?.rows ?? fit.x.count + (levels?.base.x.count ?? 0);
  const asked = warmStart?.manifest.estimator.name ?? estimator;
  const demand = { estimator: asked as HeadName | "auto", effort, rows, collections };
  // With only choices to learn, as in a comparison, the heads are all the same.
  const isDistinct = (each: Candidate): boolean =>
    preprocessing.parameters.continuous > 0 || estimator !== "auto" || each.estimator !== "mixture";
  const candidates = warmStart
    ? [warmCandidate(demand, warmStart.network)]
    : candidatesFor(demand)
        .filter(isDistinct)
        .map((candidate) => (levels ? { ...candidate, always: true } : candidate));
  if (stream)
    options.reporter.note?.(`Streaming the simulations from the store, in ${stream.windows.length + 1} parts.`);
  const checkpoints = checkpointsFor(candidates);
  const settings = { ...options, penalty: coveragePenalty, checkpoints };
  const selection = await openSelection(settings);
  // Scoring is chosen by densities, and an emulator would learn the bias of a multilevel training's cheap runs.
  const triesScoring = !levels && hasDensity(candidates[0].estimator) && canScore(preprocessing, fit.x.count);
  const { posterior, direct, emulator, scoring } = triesScoring
    ? await chooseWithScoring({ ...settings, pairs: fit }, selection, candidates, demand)
    : await chooseDirect(preprocessing, selection, candidates);
  const { observation, parameters } = preprocessing;
  const last = scoring?.trained ?? direct;
  return {
    graphs: {
      ...exportPosterior(design, observation, posterior),
      ...(emulator &&
        parameters.standard && {
          [FILES.emulator]: exportEmulator(design, observation, parameters.standard, emulator),
        }),
    },
    name: last.candidate.estimator,
    noise: posterior.noise,
    passes: last.network.head.passes,
    capabilities: { density: posterior.logProb !== undefined, jointDraws: true },
    emulator: emulator && { serial: emulator.models.some(({ isSerial }) => isSerial), recorded: emulator.recorded },
    encoderCost: scoring?.cost,
    provenance: {
      steps: last.step,
      weights: direct.network.weights.size + (scoring?.trained.network.weights.size ?? 0),
      validationLoss: last.validationLoss,
      network: {
        style: direct.candidate.style,
        architecture: direct.candidate.architecture,
        overview: preprocessing.hasOverview,
        tensors: tensorHashes(direct.values),
      },
      scoring: scoring && { steps: scoring.steps, gain: scoring.gain },
    },
    done: async () => checkpoints?.clear(),
  };
}
