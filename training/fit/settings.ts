import { show } from "../../numerics/values.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { ModelSource } from "../../runtime/bundle/source.ts";
import type { Reporter } from "../progress.ts";
import { EFFORTS, type Effort } from "./effort.ts";
import { ESTIMATOR_NAMES, type EstimatorName } from "./estimators/registry.ts";
import { DEVICES, type Device, ENGINES } from "./optimise/device.ts";

export interface FitOptions {
  /** Default `auto`, which chooses among the one-pass estimators. */
  readonly estimator?: EstimatorName | "auto" | undefined;
  /** Trades time for accuracy. Default `normal`. */
  readonly effort?: Effort | undefined;
  /** Default 1. On one machine and thread count, the same seed gives the same bundle. */
  readonly seed?: number | undefined;
  /** Threads for the engine. Default 1: more help only from 40,000 simulations up, where batches are larger. */
  readonly threads?: number | undefined;
  /** The weight of a training penalty on overconfidence, for estimators with a density. Default 0; the paper uses 5. */
  readonly coveragePenalty?: number | undefined;
  /** Where the estimator is fitted. Default `auto`: CUDA if it is there, and otherwise the CPU. */
  readonly device?: Device | undefined;
  /** Default `onnxruntime`. With `tfjs`, the same step runs eagerly. */
  readonly engine?: (typeof ENGINES)[number] | undefined;
  /** An earlier bundle or model folder, whose weights the fit starts from. */
  readonly warmStart?: ModelSource | undefined;
  /** A folder for checkpoints, so that a fit that is killed resumes. Default: none. */
  readonly store?: string | undefined;
  readonly reporter?: Reporter | undefined;
}

type Optional = "warmStart" | "store";
type Defaulted = { readonly [K in Exclude<keyof FitOptions, Optional>]-?: NonNullable<FitOptions[K]> };
export type Settings = Defaulted & Pick<FitOptions, Optional>;

function checkChoice<T extends string>(name: string, value: T, choices: readonly string[]): T {
  if (choices.includes(value)) return value;
  throw new InputError(name, `"${name}" must be one of ${choices.join(", ")}, but got ${show(value)}.`);
}

export function resolveSettings(options: FitOptions): Settings {
  const {
    estimator = "auto",
    effort = "normal",
    seed = 1,
    threads = 1,
    coveragePenalty = 0,
    device = "auto",
    engine = "onnxruntime",
    warmStart,
    store,
    reporter = {},
    ...rest
  } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not a training option.`);
  if (!(Number.isFinite(coveragePenalty) && coveragePenalty >= 0))
    throw new InputError("coveragePenalty", `"coveragePenalty" must be 0 or more, but got ${show(coveragePenalty)}.`);
  return {
    estimator: checkChoice("estimator", estimator, ["auto", ...ESTIMATOR_NAMES]),
    effort: checkChoice("effort", effort, EFFORTS),
    seed: checkWholeNumber("seed", seed, 0),
    threads: checkWholeNumber("threads", threads, 1),
    device: checkChoice("device", device, DEVICES),
    engine: checkChoice("engine", engine, ENGINES),
    coveragePenalty,
    warmStart,
    store,
    reporter,
  };
}
