import { wholeNumber } from "../runtime/answer.ts";
import type { Bundle } from "../runtime/bundle.ts";
import { encodeCalibration } from "../runtime/calibration.ts";
import { InputError, show } from "../runtime/errors.ts";
import type { Manifest } from "../runtime/manifest.ts";
import { openWorkings } from "../runtime/model.ts";
import { FILES } from "../runtime/names.ts";
import { nodeEngine } from "../runtime/node.ts";
import { openPosterior } from "../runtime/posterior.ts";
import { filesOf } from "../runtime/source.ts";
import { calibrate } from "./calibrate/calibrate.ts";
import { assess, testResultOf } from "./check/assess.ts";
import { percent } from "./check/section.ts";
import { ESTIMATORS, type EstimatorName } from "./estimators/registry.ts";
import { withDerived } from "./export/derived.ts";
import { exportPosterior } from "./export/graphs.ts";
import { exportLikelihood } from "./export/likelihood.ts";
import { describeDesign, seal } from "./export/seal.ts";
import { candidatesFor, EFFORTS, type Effort } from "./fit/plan.ts";
import { fitBest } from "./fit/select.ts";
import { inspectSimulations } from "./preprocess/inspect.ts";
import { fitPreprocessing } from "./preprocess/preprocess.ts";
import type { Design } from "./problem/design.ts";
import type { Reporter } from "./progress.ts";
import { RELEASE } from "./release.ts";
import { fitRepair, repairable } from "./repair/repair.ts";
import type { Pairs } from "./rows.ts";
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
  readonly reporter?: Reporter | undefined;
}

export type Settings = { readonly [K in keyof FitOptions]-?: NonNullable<FitOptions[K]> };

export interface Simulations {
  readonly fit: Pairs;
  readonly calibration: Pairs;
  readonly test: Pairs;
  readonly table?: Manifest["provenance"]["table"];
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
    reporter = {},
    ...rest
  } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not a training option.`);
  if (!(Number.isFinite(coveragePenalty) && coveragePenalty >= 0))
    throw new InputError("coveragePenalty", `"coveragePenalty" must be 0 or more, but got ${show(coveragePenalty)}.`);
  return {
    coveragePenalty,
    estimator: oneOf("estimator", estimator, ["auto", ...Object.keys(ESTIMATORS)]),
    effort: oneOf("effort", effort, EFFORTS),
    seed: wholeNumber("seed", seed, 0),
    threads: wholeNumber("threads", threads, 1),
    reporter,
  };
}

/** From simulations to a bundle: preprocess, fit, export, calibrate and test. */
export async function buildBundle(design: Design, simulations: Simulations, settings: Settings): Promise<Bundle> {
  const { estimator, effort, seed, coveragePenalty, reporter } = settings;
  const { fit: pairs, test } = simulations;
  const engine = await nodeEngine(settings.threads);
  await inspectSimulations(engine, design, pairs, reporter);
  const layout = new Layout(design.observation);
  for (const [i, { x }] of [pairs, simulations.calibration, test].entries())
    addGaps(layout, x, streamOf(seed, "gaps", i));
  const preprocessing = await fitPreprocessing(engine, design, pairs);
  const records = preprocessing.observation.collections.reduce((sum, { max }) => sum + max, 0);
  const candidates = candidatesFor({ estimator, effort, rows: pairs.x.count, records });
  const trained = await fitBest({ engine, candidates, preprocessing, pairs, seed, penalty: coveragePenalty, reporter });
  const { head, weights } = trained.network;

  const graphs = exportPosterior(design, preprocessing, trained.network, trained.values);
  const { noise, passes } = head;
  const stage = { engine, design, preprocessing, seed, reporter };
  const posterior = await openPosterior(engine, graphs);
  const calibrated = await calibrate({
    ...stage,
    posterior,
    noise,
    fitted: pairs.x,
    pairs: simulations.calibration,
  }).finally(posterior.release);
  const set = repairable(design);
  const repair = set && (await fitRepair(set, { ...stage, fitted: pairs, calibration: simulations.calibration.x }));
  const likelihood = design.logLikelihood && head.logProb && exportLikelihood(design);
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
    estimator: {
      name: trained.candidate.estimator,
      noise,
      passes,
      capabilities: { density: head.logProb !== undefined, jointDraws: true, gaps },
    },
    calibration: calibrated.account,
    corrections: { importance: likelihood?.account, repair: repair?.account },
    provenance: {
      posterity: RELEASE,
      seed,
      simulations: pairs.x.count,
      effort,
      coveragePenalty: coveragePenalty || undefined,
      steps: trained.step,
      weights: weights.size,
      validationLoss: trained.validationLoss,
      table: simulations.table,
    },
  };

  const opened = await openWorkings(filesOf((await seal(content, files)).files), engine);
  const truth = await mapRows(engine, [test.theta], (theta) => withDerived(design, theta));
  const assessment = await assess(opened, { truth, x: test.x, seed, reporter }).finally(opened.model.release);
  const { verdicts, conformalCoverage } = assessment.sections;
  reporter.note?.(`Tested on ${test.x.count} fresh simulations, of which ${percent(verdicts.figures.pass)} pass.`);
  if (conformalCoverage.status === "pass") reporter.note?.(conformalCoverage.reading);
  for (const finding of assessment.findings) reporter.note?.(`Warning: ${finding}`);
  return seal({ ...content, test: testResultOf(assessment) }, files);
}
