import { wholeNumber } from "../runtime/answer.ts";
import type { Bundle } from "../runtime/bundle.ts";
import { InputError, show } from "../runtime/errors.ts";
import type { Manifest } from "../runtime/manifest.ts";
import { loadModel, nodeEngine } from "../runtime/node.ts";
import { calibrate } from "./calibrate/calibrate.ts";
import { testModel } from "./check/test-model.ts";
import { ESTIMATORS, type EstimatorName } from "./estimators/registry.ts";
import { withDerived } from "./export/derived.ts";
import { exportPosterior } from "./export/graphs.ts";
import { describeDesign, seal } from "./export/seal.ts";
import { candidatesFor, EFFORTS, type Effort } from "./fit/plan.ts";
import { fitBest } from "./fit/select.ts";
import { inspectSimulations } from "./preprocess/inspect.ts";
import { fitPreprocessing } from "./preprocess/preprocess.ts";
import type { Design } from "./problem/design.ts";
import type { Reporter } from "./progress.ts";
import { RELEASE } from "./release.ts";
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
  const { estimator = "auto", effort = "normal", seed = 1, threads = 1, reporter = {}, ...rest } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw new InputError(stray, `${show(stray)} is not a training option.`);
  return {
    estimator: oneOf("estimator", estimator, ["auto", ...Object.keys(ESTIMATORS)]),
    effort: oneOf("effort", effort, EFFORTS),
    seed: wholeNumber("seed", seed, 0),
    threads: wholeNumber("threads", threads, 1),
    reporter,
  };
}

/** From simulations to a bundle: preprocess, fit, export, calibrate and test. */
export async function buildBundle(design: Design, simulations: Simulations, settings: Settings): Promise<Bundle> {
  const { estimator, effort, seed, reporter } = settings;
  const { fit: pairs, test } = simulations;
  const engine = await nodeEngine(settings.threads);
  await inspectSimulations(engine, design, pairs, reporter);
  const layout = new Layout(design.observation);
  for (const [i, { x }] of [pairs, simulations.calibration, test].entries())
    addGaps(layout, x, streamOf(seed, "gaps", i));
  const preprocessing = await fitPreprocessing(engine, design, pairs);
  const records = preprocessing.observation.collections.reduce((sum, { max }) => sum + max, 0);
  const candidates = candidatesFor({ estimator, effort, rows: pairs.x.count, records });
  const trained = await fitBest({ engine, candidates, preprocessing, pairs, seed, reporter });
  const { head, weights } = trained.network;

  const graphs = exportPosterior(design, preprocessing, trained.network, trained.values);
  const { noise, passes } = head;
  const calibrated = await calibrate({
    engine,
    design,
    preprocessing,
    graphs,
    noise,
    fitted: pairs.x,
    pairs: simulations.calibration,
    seed,
    reporter,
  });
  const files = { ...graphs, ...calibrated.files };
  const gaps = design.observation.flatMap((field) => field.records?.fields ?? [field]).some(({ optional }) => optional);
  const content = {
    ...describeDesign(design),
    estimator: {
      name: trained.candidate.estimator,
      noise,
      passes,
      capabilities: { density: head.logProb !== undefined, jointDraws: true, gaps },
    },
    calibration: calibrated.calibration,
    provenance: {
      posterity: RELEASE,
      seed,
      simulations: pairs.x.count,
      effort,
      steps: trained.step,
      weights: weights.size,
      validationLoss: trained.validationLoss,
      table: simulations.table,
    },
  };

  const model = await loadModel((await seal(content, files)).files);
  const truth = await mapRows(engine, [test.theta], (theta) => withDerived(design, theta));
  const result = await testModel(model, truth, test.x, reporter).finally(model.release);
  for (const finding of result.findings) reporter.note?.(`Warning: ${finding}`);
  return seal({ ...content, test: result }, files);
}
