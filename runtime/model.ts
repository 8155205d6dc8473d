import { InputError } from "../problem/errors.ts";
import { toGraphInputs } from "../problem/observation.ts";
import { sumLogScales } from "../problem/rescaling.ts";
import { countValues, flatten, type Values } from "../problem/variables.ts";
import { computeRegion, type EncodedObservation, encodeObservation } from "./answer/amortized.ts";
import type { Answer, InferOptions } from "./answer/answer.ts";
import { resolveOptions } from "./answer/options.ts";
import { evaluateDensity, openGraph, openPosterior, type Posterior } from "./answer/posterior.ts";
import { listPredictions, type Quantity } from "./answer/quantities.ts";
import { restoreAnswer } from "./answer/restore.ts";
import { readBundle } from "./bundle/bundle.ts";
import { type Calibration, decodeCalibration } from "./bundle/calibration.ts";
import type { Manifest } from "./bundle/manifest.ts";
import { FILES } from "./bundle/names.ts";
import type { Files } from "./bundle/source.ts";
import { createJudge, type Findings } from "./checks/validity.ts";
import type { ProblemOptions } from "./corrections/correction.ts";
import { checkProblem } from "./corrections/exact/joint.ts";
import { openCorrections } from "./corrections/registry.ts";
import { type Engine, releaseAll, type Session } from "./engines/engine.ts";
import { createInfer } from "./infer.ts";
import type { Queries } from "./queries/contract.ts";

export interface LoadOptions extends ProblemOptions {
  /** Default: the light engine, or under Node whichever of it and onnxruntime-node suits the model. */
  readonly engine?: Engine | undefined;
  /** What answers a simformer's queries: `queries` from `posterity/queries`. Under Node it is the default. */
  readonly queries?: Queries | undefined;
}

type RegionOptions = Pick<InferOptions, "level">;

export interface Model {
  readonly name: string;
  readonly version: string;
  readonly manifest: Manifest;
  /** Posterior draws, summaries, conformal intervals and a verdict for one observation. */
  infer(observation: Values, options?: InferOptions): Promise<Answer>;
  /** The log posterior density in the parameters' own units; −∞ outside their bounds. */
  logProb(parameters: Values, observation: Values): Promise<number>;
  logProb(parameters: readonly Values[], observation: Values): Promise<Float32Array>;
  /** Whether the parameters lie in the joint conformal region at `level`, which is 0.9 by default. */
  inRegion(parameters: Values, observation: Values, options?: RegionOptions): Promise<boolean>;
  inRegion(parameters: readonly Values[], observation: Values, options?: RegionOptions): Promise<boolean[]>;
  /** Frees the engine's memory. The model cannot answer afterwards. */
  release(): Promise<void>;
}

/** A model with the internals that `posterity check` needs. */
export interface OpenedModel {
  /** Its parameters, densities and answers are in the rescaled units of stored rows. Observations are in the user's. */
  readonly model: Model;
  /** The same model as users get it, wholly in their units. */
  readonly served: Model;
  readonly calibration: Calibration;
  readonly posterior: Posterior;
  readonly emulator: Session | undefined;
  examine(observation: Values): Promise<{ encoded: EncodedObservation; findings: Findings }>;
}

/** Lets a function of a list take one item as well. */
function acceptOneOrMany<Rest extends unknown[], T>(
  many: (list: readonly Values[], ...rest: Rest) => Promise<ArrayLike<T>>,
): (parameters: Values | readonly Values[], ...rest: Rest) => Promise<T | ArrayLike<T>> {
  return async (parameters, ...rest) =>
    Array.isArray(parameters) ? many(parameters, ...rest) : (await many([parameters as Values], ...rest))[0];
}

const FLOAT32_MAX = 3.4028234663852886e38;

/** Up to this many, a model with a density runs on the engine for small tensors. */
const FEW_PARAMETERS = 32;

/** Format 1 is left on the engine that it was released with, so that its answers do not change by rounding. */
const hasSmallTensors = ({ format, estimator, parameters }: Manifest): boolean =>
  format > 1 && estimator.capabilities.density && countValues(parameters) <= FEW_PARAMETERS;

export async function openModelParts(
  source: Files,
  starting: Engine | Promise<Engine>,
  queries?: Queries,
  { problem, logLikelihood, pause }: ProblemOptions = {},
): Promise<OpenedModel> {
  const [{ manifest, files }, given] = await Promise.all([readBundle(source), starting]);
  if (problem !== undefined) checkProblem(manifest, problem);
  const engine = (hasSmallTensors(manifest) && given.forSmallTensors) || given;
  const calibration = decodeCalibration(files[FILES.calibration], manifest);
  const posterior = await openPosterior(engine, files);
  const checks = await openGraph(engine, files, FILES.checks);
  const emulator = manifest.emulator && (await openGraph(engine, files, FILES.emulator));
  const judge = createJudge(checks, manifest, calibration, emulator);
  const parts = { engine, files, manifest, posterior, calibration, checks, judge, problem, logLikelihood, pause };
  const corrections = await openCorrections(parts);
  const answerer = manifest.estimator.capabilities.queries ? await queries?.(parts) : undefined;
  const { name, version } = manifest;

  const examine: OpenedModel["examine"] = async (observation) => {
    const encoded = await encodeObservation(manifest, posterior, calibration, observation);
    return { encoded, findings: await judge(encoded) };
  };

  const infer = createInfer({ ...parts, emulator }, { examine, corrections, answerer });

  function toColumns(declared: readonly Quantity[], list: readonly Values[]): Float32Array[] {
    if (!posterior.logProb) {
      const why = `The ${manifest.estimator.name} estimator of "${name}" has no density, and so no joint region.`;
      throw new InputError("parameters", why);
    }
    // Beside a tiny parameter an ordinary number overflows, yet it is no mistake: its density is 0.
    const row = new (declared.some(({ rescaling }) => rescaling) ? Float64Array : Float32Array)(countValues(declared));
    const columns = Array.from(row, () => new Float32Array(list.length));
    for (const [i, parameters] of list.entries()) {
      flatten(declared, parameters, "parameters", row);
      for (let j = 0; j < row.length; j++) columns[j][i] = Math.max(-FLOAT32_MAX, Math.min(FLOAT32_MAX, row[j]));
    }
    return columns;
  }

  async function computeLogProbs(columns: readonly Float32Array[], observation: Values): Promise<Float32Array> {
    const context = await posterior.encode(toGraphInputs(manifest.observation, observation));
    return evaluateDensity(posterior, context, columns);
  }

  async function testMembership(
    columns: readonly Float32Array[],
    observation: Values,
    options = {},
  ): Promise<boolean[]> {
    const { level } = resolveOptions(options);
    const encoded = await encodeObservation(manifest, posterior, calibration, observation);
    const least = computeRegion(calibration, encoded, level).minLogProb;
    const values = await evaluateDensity(posterior, encoded.context, columns);
    return Array.from(values, (value) => (least === null ? value > -Infinity : value >= least));
  }

  /** The model, with the rescalings of these parameters and predictions undone. */
  function present(declared: readonly Quantity[], predictions: readonly Quantity[]): Model {
    const logScale = sumLogScales(declared);
    const logProb = async (list: readonly Values[], observation: Values): Promise<Float32Array> =>
      (await computeLogProbs(toColumns(declared, list), observation)).map((value) => value - logScale);
    const inRegion = (list: readonly Values[], observation: Values, options?: RegionOptions): Promise<boolean[]> =>
      testMembership(toColumns(declared, list), observation, options);
    return {
      name,
      version,
      manifest,
      infer: async (observation, options) =>
        restoreAnswer(await infer(observation, options), declared, options?.query ? predictions : []),
      logProb: acceptOneOrMany(logProb) as Model["logProb"],
      inRegion: acceptOneOrMany(inRegion) as Model["inRegion"],
      release: () => releaseAll([posterior, checks, emulator, corrections, answerer]),
    };
  }

  const model = present(
    manifest.parameters.map((parameter) => ({ ...parameter, rescaling: undefined })),
    [],
  );
  const served = present(manifest.parameters, listPredictions(manifest));
  return { model, served, calibration, posterior, emulator, examine };
}

export async function openModel(
  source: Files,
  engine: Engine | Promise<Engine>,
  queries?: Queries,
  options?: ProblemOptions,
): Promise<Model> {
  return (await openModelParts(source, engine, queries, options)).served;
}
