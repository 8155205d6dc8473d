/** Fits and exports the chosen estimator, whether it is a head on the shared encoder or a learner of its own. */
import { InputError } from "../../runtime/errors.ts";
import type { Learned, Lesson } from "../estimators/learner.ts";
import { type HeadName, learnerOf } from "../estimators/registry.ts";
import { exportPosterior } from "../export/graphs.ts";
import type { Settings } from "../pipeline.ts";
import { checkpointsIn } from "../store/checkpoint.ts";
import { shortHash } from "../store/key.ts";
import { type Candidate, candidatesFor, warmCandidate } from "./plan.ts";
import { type FitSimulations, fitBest } from "./select.ts";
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
          shortHash([options.identity, design, plan, seed, coveragePenalty, fit.x.count, warmStart?.manifest.version]),
        );
  const learner = learnerOf(estimator);
  if (learner) {
    if (stream) throw new InputError("memory", `The ${estimator} needs all its simulations in memory. Give it more.`);
    const checkpoints = checkpointsFor([estimator, effort]);
    return { ...(await learner.learn({ ...options, checkpoints })), done: async () => checkpoints?.clear() };
  }

  const records = preprocessing.observation.collections.reduce((sum, { max }) => sum + max, 0);
  const rows = stream?.rows ?? fit.x.count + (levels?.base.x.count ?? 0);
  const demand = { estimator: estimator as HeadName | "auto", effort, rows, records };
  // With only choices to learn, as in a comparison, the heads are all the same.
  const isDistinct = (each: Candidate): boolean =>
    preprocessing.parameters.continuous > 0 || estimator !== "auto" || each.estimator !== "mixture";
  const candidates = warmStart
    ? [warmCandidate({ ...demand, estimator: warmStart.manifest.estimator.name as HeadName }, warmStart.network)]
    : candidatesFor(demand)
        .filter(isDistinct)
        .map((candidate) => (levels ? { ...candidate, always: true } : candidate));
  if (stream)
    options.reporter.note?.(`Streaming the simulations from the store, in ${stream.windows.length + 1} parts.`);
  const checkpoints = checkpointsFor(candidates);
  const trained = await fitBest({ ...options, candidates, penalty: coveragePenalty, checkpoints });
  const { network, values, candidate } = trained;
  return {
    graphs: exportPosterior(design, preprocessing, network, values),
    name: candidate.estimator,
    noise: network.head.noise,
    passes: network.head.passes,
    capabilities: { density: network.head.logProb !== undefined, jointDraws: true },
    provenance: {
      steps: trained.step,
      weights: network.weights.size,
      validationLoss: trained.validationLoss,
      network: { style: candidate.style, architecture: candidate.architecture, tensors: tensorHashes(values) },
    },
    done: async () => checkpoints?.clear(),
  };
}
