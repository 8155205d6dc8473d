/** A problem that is loaded only when an answer needs it, since that runs the user's code and may be slow. */

import { describeError } from "../numerics/values.ts";
import { listCommands } from "../problem/command.ts";
import { InputError } from "../problem/errors.ts";
import type { Problem } from "../problem/problem.ts";
import type { InferOptions } from "./answer/answer.ts";
import type { Manifest } from "./bundle/manifest.ts";
import { describeStep, needsLoading, rewordSteps } from "./checks/next-steps.ts";
import type { ProblemOptions } from "./corrections/correction.ts";
import { checkProblem } from "./corrections/exact/joint.ts";
import { findLikelihoodFault } from "./corrections/withheld.ts";
import type { Model } from "./model.ts";

export interface LoadedProblem extends Pick<ProblemOptions, "problem" | "logLikelihood"> {
  /** Ends any process that the likelihood keeps. */
  close?(): void;
}

export interface ProblemSource {
  /** How the exact tier would get a likelihood, as far as can be told without loading. Absent where it would get none. */
  readonly step?: "exact" | "replay" | undefined;
  /** Throws `NoProblem` where the model has none that may be used. */
  load(): Promise<LoadedProblem>;
}

/** Its message says why, as the end of a sentence that starts with what needs the problem. */
export class NoProblem extends Error {}

export const lackProblem = (why: string): ProblemSource => ({ load: () => Promise.reject(new NoProblem(why)) });

/** A problem that the host program has imported. */
export function holdProblem(manifest: Manifest, problem: Problem): ProblemSource {
  try {
    checkProblem(manifest, problem);
  } catch (error) {
    return lackProblem(`the server has another. ${describeError(error)}`);
  }
  return { step: listCommands(problem.simulate).length > 0 ? undefined : "replay", load: async () => ({ problem }) };
}

/** Whether the bundle alone can make the correction that is asked for. */
function canDoWithout(manifest: Manifest, { correct }: InferOptions): boolean {
  if (correct !== "exact" && correct !== "auto") return true;
  const hasGraph = manifest.corrections.importance !== undefined && !findLikelihoodFault(manifest);
  // With no density, no problem helps, and the model itself says so.
  return hasGraph || !manifest.estimator.capabilities.density;
}

/** The library's refusal for want of a problem tells how to give one. */
const wantsProblem = (error: unknown): error is InputError =>
  error instanceof InputError && /loadModel\(|the model's "problem"/.test(error.message);

/**
 * `plain` gives every answer that needs no problem. For the others, `reopen` opens the same bundle once more. `wait` lets
 * a server bound how long each request waits for that.
 */
export function attachProblem(
  plain: Model,
  source: ProblemSource,
  reopen: (options: ProblemOptions) => Promise<Model>,
  wait: <T>(opening: Promise<T>) => Promise<T> = (opening) => opening,
): Model {
  let opening: Promise<{ model: Model; loaded: LoadedProblem }> | undefined;

  async function openFull(): Promise<Model | NoProblem> {
    opening ??= source
      .load()
      .then(async (loaded) => ({ loaded, model: await reopen(loaded) }))
      .catch((error) => {
        // The file may be mended before the next request.
        opening = undefined;
        throw error;
      });
    return wait(opening).then(
      ({ model }) => model,
      (error) => (error instanceof NoProblem ? error : Promise.reject(error)),
    );
  }

  async function requireFull(option: string): Promise<Model> {
    const full = await openFull();
    if (!(full instanceof NoProblem)) return full;
    throw new InputError(option, `Here "${option}" needs the model's problem, but ${full.message}`);
  }

  const answer: Model["infer"] = async (observation, options = {}) => {
    if (!canDoWithout(plain.manifest, options)) return (await requireFull("correct")).infer(observation, options);
    // The simulator predicts better than its emulator, which serves where the problem cannot be had.
    const full = options.predictive && source.step === "replay" && (await openFull());
    if (full && !(full instanceof NoProblem)) return full.infer(observation, options);
    try {
      return await plain.infer(observation, options);
    } catch (error) {
      if (!wantsProblem(error)) throw error;
      return (await requireFull(error.field)).infer(observation, options);
    }
  };

  return {
    ...plain,
    infer: async (observation, options) =>
      rewordSteps(await answer(observation, options), (step) =>
        needsLoading(step) ? source.step && describeStep(source.step) : describeStep(step),
      ),
    async release() {
      const full = await opening?.catch(() => undefined);
      full?.loaded.close?.();
      await Promise.all([plain.release(), full?.model.release()]);
    },
  };
}
