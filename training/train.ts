import { wholeNumber } from "../runtime/answer.ts";
import type { Bundle } from "../runtime/bundle.ts";
import { InputError } from "../runtime/errors.ts";
import { widthOf } from "../runtime/variables.ts";
import { checkDerived } from "./export/derived.ts";
import { exportLikelihood } from "./export/likelihood.ts";
import { buildBundle, type FitOptions, settingsOf } from "./pipeline.ts";
import { designOf, type Problem } from "./problem/define.ts";
import { Layout } from "./simulate/layout.ts";
import { simulate } from "./simulate/simulate.ts";

export interface TrainOptions extends FitOptions {
  /** How many simulations the estimator is fitted and selected on. Default 20,000. */
  readonly simulations?: number | undefined;
  /** How many more to make for calibration. Default: half of `simulations`, from 2,000 to 10,000. */
  readonly calibration?: number | undefined;
}

const LEAST_SIMULATIONS = 50;
/** Simulations are held in memory, in arrays whose length has a limit. */
const MOST_VALUES = 2 ** 30;

/** Simulates, fits, exports, calibrates and tests. The bundle is returned in memory. */
export async function train(problem: Problem, options: TrainOptions = {}): Promise<Bundle> {
  const { simulations = 20_000, calibration, ...rest } = options;
  const design = designOf(problem);
  const settings = settingsOf(rest);
  const fitCount = wholeNumber("simulations", simulations, LEAST_SIMULATIONS);
  const usual = Math.min(10_000, Math.max(2000, Math.round(fitCount / 2)));
  const calibrationCount = wholeNumber("calibration", calibration ?? usual, LEAST_SIMULATIONS);
  const testCount = Math.min(1000, Math.max(LEAST_SIMULATIONS, Math.round(calibrationCount / 5)));
  const most = Math.floor(MOST_VALUES / (widthOf(design.parameters) + new Layout(design.observation).width));
  for (const [name, count] of Object.entries({ simulations: fitCount, calibration: calibrationCount })) {
    if (count > most)
      throw new InputError(name, `"${name}" can be ${most} at most for this problem, but got ${count}.`);
  }
  checkDerived(design);
  // Traced now, so that a mistake in it costs no training.
  if (design.logLikelihood) exportLikelihood(design);

  const { seed, reporter } = settings;
  reporter.note?.(
    `Training ${design.name} on ${fitCount} simulations, with ${calibrationCount} more to calibrate and ${testCount} to test.`,
  );
  const made = {
    fit: await simulate(problem, { count: fitCount, seed, purpose: "fit", reporter }),
    calibration: await simulate(problem, { count: calibrationCount, seed, purpose: "calibration", reporter }),
    test: await simulate(problem, { count: testCount, seed, purpose: "test", reporter }),
  };
  return buildBundle(design, made, settings);
}
