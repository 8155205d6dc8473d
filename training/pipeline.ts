import { wholeNumber } from "../runtime/answer.ts";
import type { Bundle } from "../runtime/bundle.ts";
import { encodeCalibration } from "../runtime/calibration.ts";
import { InputError, show } from "../runtime/errors.ts";
import type { Manifest } from "../runtime/manifest.ts";
import { openWorkings } from "../runtime/model.ts";
import { FILES } from "../runtime/names.ts";
import { nodeEngine } from "../runtime/node.ts";
import { openPosterior } from "../runtime/posterior.ts";
import { filesOf, type ModelSource } from "../runtime/source.ts";
import { calibrate } from "./calibrate/calibrate.ts";
import { assess, testResultOf } from "./check/assess.ts";
import { differenceFrom } from "./check/fresh.ts";
import { percent } from "./check/section.ts";
import { ESTIMATORS, type EstimatorName, LEARNERS, learnerOf } from "./estimators/registry.ts";
import { withDerived } from "./export/derived.ts";
import { exportLikelihood } from "./export/likelihood.ts";
import { describeDesign, seal } from "./export/seal.ts";
import { type Compiler, DEVICES, ENGINES, openDevice } from "./fit/device.ts";
import { EFFORTS, type Effort } from "./fit/effort.ts";
import { learn } from "./fit/learn.ts";
import type { FitSimulations } from "./fit/select.ts";
import { readWarmStart, type WarmStart } from "./fit/warm-start.ts";
import { inspectSimulations } from "./preprocess/inspect.ts";
import { fitPreprocessing } from "./preprocess/preprocess.ts";
import type { Design } from "./problem/design.ts";
import type { Reporter } from "./progress.ts";
import { RELEASE } from "./release.ts";
import { fitRepair, repairable } from "./repair/repair.ts";
import { joinRows, type Pairs } from "./rows.ts";
import { addGaps } from "./simulate/gaps.ts";
import { Layout } from "./simulate/layout.ts";
import { streamOf } from "./streams.ts";
import { mapRows } from "./trace/map-rows.ts";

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
  readonly device?: (typeof DEVICES)[number] | undefined;
  /** Default `onnxruntime`. With `tfjs`, the same step runs eagerly. */
  readonly engine?: (typeof ENGINES)[number] | undefined;
  /** An earlier bundle or model folder, whose weights the fit starts from. */
  readonly warmStart?: ModelSource | undefined;
  /** A folder for checkpoints, so that a fit that is killed resumes. Default: none. */
  readonly store?: string | undefined;
  readonly reporter?: Reporter | undefined;
}

type Optional = "warmStart" | "store";
export type Settings = { readonly [K in Exclude<keyof FitOptions, Optional>]-?: NonNullable<FitOptions[K]> } & Pick<
  FitOptions,
  Optional
>;

export interface Simulations extends FitSimulations {
  readonly calibration: Pairs;
  readonly test: Pairs;
  readonly origin?: Pick<Manifest["provenance"], "table" | "recipe" | "failures">;
}

function oneOf<T extends string>(name: string, value: T, choices: readonly string[]): T {
  if (choices.includes(value)) return value;
  throw new InputError(name, `"${name}" must be one of ${choices.join(", ")}, but got ${show(value)}.`);
}

export function settingsOf(options: FitOptions): Settings {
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
    estimator: oneOf("estimator", estimator, ["auto", ...Object.keys({ ...ESTIMATORS, ...LEARNERS })]),
    effort: oneOf("effort", effort, EFFORTS),
    seed: wholeNumber("seed", seed, 0),
    threads: wholeNumber("threads", threads, 1),
    device: oneOf("device", device, DEVICES),
    engine: oneOf("engine", engine, ENGINES),
    coveragePenalty,
    warmStart,
    store,
    reporter,
  };
}

export interface Fitting {
  readonly compile: Compiler;
  readonly warmStart: WarmStart | undefined;
}

/** Opens the device and the warm start, which may each be refused. */
export async function prepareFit(
  design: Design,
  { engine, device, threads, estimator, coveragePenalty, warmStart: source, reporter }: Settings,
): Promise<Fitting> {
  const learner = learnerOf(estimator);
  learner?.accept(design);
  if (learner && (coveragePenalty > 0 || source !== undefined))
    throw new InputError("estimator", `The ${estimator} takes neither a coverage penalty nor a warm start.`);
  if (learner && design.comparison)
    throw new InputError("estimator", `A comparison trains a classifier, so it cannot use the ${estimator}.`);
  const warmStart = source === undefined ? undefined : await readWarmStart(source);
  const earlier = warmStart?.manifest;
  const difference = earlier && differenceFrom({ ...describeDesign(design), derived: earlier.derived }, earlier);
  if (difference) throw new InputError("warmStart", `The warm start is from another problem. ${difference}`);
  if (earlier && estimator !== "auto" && estimator !== earlier.estimator.name)
    throw new InputError("warmStart", `The warm start's estimator is ${earlier.estimator.name}, and not ${estimator}.`);
  return { warmStart, compile: await openDevice(engine, device, threads, (message) => reporter.note?.(message)) };
}

/** Blanks optional values, in place. The two runs of a pair get the same gaps. */
function withGaps(layout: Layout, simulations: Simulations, seed: number): Simulations {
  const { fit, calibration, test, levels, stream } = simulations;
  const blank = (pairs: Pairs, index: number): Pairs => {
    addGaps(layout, pairs.x, streamOf(seed, "gaps", index));
    return pairs;
  };
  for (const [i, pairs] of [levels?.base ?? fit, calibration, test].entries()) blank(pairs, i);
  for (const [k, sides] of levels?.pairs.entries() ?? []) for (const pairs of sides) blank(pairs, 4 + k);
  return {
    ...simulations,
    stream: stream && { ...stream, windows: stream.windows.map((read, k) => async () => blank(await read(), 4 + k)) },
  };
}

/** From simulations to a bundle: preprocess, fit, export, calibrate and test. */
export async function buildBundle(
  declared: Design,
  given: Simulations,
  settings: Settings,
  { compile, warmStart }: Fitting,
): Promise<Bundle> {
  const { estimator, effort, seed, coveragePenalty, reporter } = settings;
  const engine = await nodeEngine(settings.threads);
  await inspectSimulations(engine, declared, given.fit, reporter);
  const { fillsGaps, isSlow = false } = learnerOf(estimator) ?? {};
  const design = fillsGaps
    ? { ...declared, observation: declared.observation.map((field) => ({ ...field, optional: true })) }
    : declared;
  const lesson = fillsGaps ? structuredClone(given.fit) : given.fit;
  const simulations = withGaps(new Layout(design.observation), given, seed);
  const { fit: pairs, test, stream, levels, origin } = simulations;
  // The costly runs come first, since scales are fitted on a table's first rows.
  const seen = levels
    ? { theta: joinRows([pairs.theta, levels.base.theta]), x: joinRows([pairs.x, levels.base.x]) }
    : pairs;
  const preprocessing = await fitPreprocessing(engine, design, seen, !warmStart || warmStart.network.overview === true);
  const stage = { engine, design, preprocessing, seed, reporter };
  const { graphs, provenance, done, capabilities, emulator, encoderCost, ...fitted } = await learn({
    ...settings,
    ...stage,
    compile,
    simulations,
    pairs: lesson,
    warmStart,
    identity: [RELEASE, origin],
  });
  const posterior = await openPosterior(engine, graphs);
  const calibrated = await calibrate({
    ...stage,
    posterior,
    noise: fitted.noise,
    isJoint: capabilities.jointDraws,
    isSlow,
    encoderCost,
    fitted: pairs.x,
    pairs: simulations.calibration,
  }).finally(posterior.release);
  const set = repairable(design);
  const repair = set && (await fitRepair(set, { ...stage, fitted: pairs, calibration: simulations.calibration.x }));
  const likelihood = design.logLikelihood && capabilities.density ? exportLikelihood(design) : undefined;
  if (design.logLikelihood && !likelihood)
    reporter.note?.("Warning: this estimator has no density, so the likelihood is not used.");
  const files = {
    ...graphs,
    ...repair?.files,
    ...(likelihood && { [FILES.likelihood]: likelihood.graph }),
    [FILES.checks]: calibrated.checks,
    [FILES.calibration]: encodeCalibration({
      ...calibrated.arrays,
      contamination: repair?.scores ?? new Float32Array(),
    }),
  };
  const gaps = design.observation.flatMap((field) => field.records?.fields ?? [field]).some(({ optional }) => optional);
  const content = {
    ...describeDesign(design),
    estimator: { ...fitted, capabilities: { ...capabilities, gaps } },
    emulator,
    comparison: design.comparison && [...design.comparison],
    calibration: calibrated.account,
    corrections: { importance: likelihood?.account, repair: repair?.account },
    provenance: {
      posterity: RELEASE,
      seed,
      simulations: stream?.rows ?? pairs.x.count,
      effort,
      coveragePenalty: coveragePenalty || undefined,
      ...provenance,
      ...origin,
      cheapSimulations:
        levels && [levels.base, ...levels.pairs.slice(0, -1).map(([fine]) => fine)].map(({ x }) => x.count),
      warmStart: warmStart?.manifest.version,
    },
  };

  const opened = await openWorkings(filesOf((await seal(content, files)).files), engine);
  const truth = await mapRows(engine, [test.theta], (theta) => withDerived(design, theta));
  const assessment = await assess(opened, { truth, x: test.x, seed, reporter }).finally(opened.model.release);
  const { verdicts, conformalCoverage } = assessment.sections;
  reporter.note?.(`Tested on ${test.x.count} fresh simulations, of which ${percent(verdicts.figures.pass)} pass.`);
  if (conformalCoverage.status === "pass") reporter.note?.(conformalCoverage.reading);
  for (const finding of assessment.findings) reporter.note?.(`Warning: ${finding}`);
  await done();
  return seal({ ...content, test: testResultOf(assessment) }, files);
}
