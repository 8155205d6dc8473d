import { totalmem } from "node:os";
import { wholeNumber } from "../runtime/answer.ts";
import type { Bundle } from "../runtime/bundle.ts";
import { InputError } from "../runtime/errors.ts";
import { learnerOf } from "./estimators/registry.ts";
import { checkDerived } from "./export/derived.ts";
import { exportLikelihood } from "./export/likelihood.ts";
import { buildBundle, type FitOptions, prepareFit, type Settings, settingsOf } from "./pipeline.ts";
import type { Problem } from "./problem/define.ts";
import { type Located, locate } from "./problem/load.ts";
import { type Budget, type BudgetOptions, budgetOf } from "./simulate/budget.ts";
import { Simulator, type SimulatorOptions, splitOptions } from "./simulate/simulator.ts";
import { supply } from "./simulate/supply.ts";
import { shortHash } from "./store/key.ts";

export interface TrainOptions extends FitOptions, BudgetOptions, SimulatorOptions {
  /** Megabytes for the simulations that are fitted on. More are streamed from the store. Default: half of the machine's. */
  readonly memory?: number | undefined;
}

/** A training that has been checked and not yet begun. */
export interface Job {
  readonly simulator: Simulator;
  readonly budget: Budget;
  readonly settings: Settings;
  readonly memory: number;
  /** A hash of the problem and of the options that shape the model. Absent for a problem that has no file. */
  readonly recipe: string | undefined;
}

const FEW_TO_CALIBRATE = 2000;

export function planJob(located: Located, options: TrainOptions): Job {
  const [running, { simulations, calibration, cheapSimulations, memory, ...rest }] = splitOptions(options);
  const settings = settingsOf({ ...rest, store: running.store });
  const { estimator, effort, seed, coveragePenalty, reporter } = settings;
  const simulator = new Simulator(located, running, seed, reporter);
  const learner = learnerOf(estimator);
  const budget = budgetOf(located.problem, {
    simulations,
    calibration: calibration ?? (learner?.isSlow ? FEW_TO_CALIBRATE : undefined),
    cheapSimulations,
  });
  if (learner && budget.levels) throw new InputError("estimator", `The ${estimator} has no multilevel training.`);
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return {
    simulator,
    budget,
    settings,
    memory: wholeNumber("memory", memory ?? Math.floor(available / 2 ** 21), 1),
    recipe: simulator.key && shortHash([simulator.key, budget, estimator, effort, seed, coveragePenalty]),
  };
}

export async function runJob({ simulator, budget, settings, memory, recipe }: Job): Promise<Bundle> {
  const { design, tally } = simulator;
  // All that can be refused is tried now, so that a mistake costs no simulations.
  checkDerived(design);
  if (design.logLikelihood) exportLikelihood(design);
  const fitting = await prepareFit(design, settings);
  const { fit, calibration, test, levels } = budget;
  const beside = levels ? `, beside ${levels.base.count} cheap ones,` : ",";
  settings.reporter.note?.(
    `Training ${design.name} on ${fit.count} simulations${beside} with ${calibration.count} more to calibrate and ${test.count} to test.`,
  );
  try {
    const simulations = await supply(simulator, budget, memory);
    await simulator.close();
    if (simulator.made < tally.runs)
      settings.reporter.note?.(`${tally.runs - simulator.made} of the ${tally.runs} runs came from the store.`);
    await simulator.reportFailures();
    const failures = tally.failed > 0 ? { runs: tally.runs, failed: tally.failed } : undefined;
    return await buildBundle(design, { ...simulations, origin: { recipe, failures } }, settings, fitting);
  } finally {
    await simulator.close();
  }
}

/**
 * Simulates, fits, exports, calibrates and tests. The bundle is returned in memory. Given the path of a problem's file
 * in place of the problem, it can simulate in threads, and use a store or a queue.
 */
export async function train(problem: Problem | string, options: TrainOptions = {}): Promise<Bundle> {
  return runJob(planJob(await locate(problem), options));
}
