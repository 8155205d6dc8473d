import { totalmem } from "node:os";
import { percent, show } from "../numerics/values.ts";
import { checkWholeNumber, InputError } from "../problem/errors.ts";
import type { Problem } from "../problem/problem.ts";
import type { Bundle } from "../runtime/bundle/bundle.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import { describeRegion } from "../runtime/checks/failures.ts";
import { findStandalone } from "./fit/estimators/registry.ts";
import { growSimulations, listLargerCounts } from "./fit/growth.ts";
import type { Training } from "./fit/prepare.ts";
import { type FitOptions, resolveSettings } from "./fit/settings.ts";
import { forecast, forecastFitting, type Workload } from "./forecast.ts";
import { buildBundle } from "./pipeline.ts";
import { describeSchema } from "./problem/describe.ts";
import { type Located, locate } from "./problem/load.ts";
import { recordProblem } from "./problem/record.ts";
import { hashRecipe } from "./recipe.ts";
import { type BudgetOptions, planBudget } from "./simulate/budget.ts";
import { probeSimulator } from "./simulate/probe/probe.ts";
import { Simulator, type SimulatorOptions, splitOptions } from "./simulate/simulator.ts";
import { gatherSimulations, type Simulations } from "./simulate/supply.ts";

export interface TrainOptions extends FitOptions, BudgetOptions, SimulatorOptions {
  /** Megabytes for the simulations that are fitted on. More are streamed from the store. Default: half of the machine's. */
  readonly memory?: number | undefined;
  /** Learns from the runs' results alone, and not from their draws of `random`. */
  readonly blackBox?: boolean | undefined;
}

/** A training that has been checked and not yet begun. */
export interface Job extends Workload {
  readonly located: Located;
  readonly running: SimulatorOptions;
  readonly blackBox: boolean;
  /** A hash of the problem and of the options that shape the model. Absent for a problem that has no file. */
  readonly recipe: string | undefined;
  /** What the bundle records of the problem's files, as they were when it was loaded. */
  readonly record: string | undefined;
}

/** The default calibration runs for an estimator that is slow to answer, since it must answer each. */
const FEW_TO_CALIBRATE = 2000;

export function planJob(located: Located, options: TrainOptions): Job {
  const [running, { simulations, calibration, cheapSimulations, memory, blackBox = false, ...rest }] =
    splitOptions(options);
  const settings = resolveSettings({ ...rest, store: running.store });
  const { estimator, effort, seed, coveragePenalty, reporter } = settings;
  const simulator = new Simulator(located, running, seed, reporter);
  const standalone = findStandalone(estimator);
  const budget = planBudget(located.problem, {
    simulations,
    calibration: calibration ?? (standalone?.isSlow ? FEW_TO_CALIBRATE : undefined),
    cheapSimulations,
  });
  if (standalone && budget.levels) throw new InputError("estimator", `The ${estimator} has no multilevel training.`);
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const megabytes = checkWholeNumber("memory", memory ?? Math.floor(available / 2 / 2 ** 20), 1);
  if (typeof blackBox !== "boolean")
    throw new InputError("blackBox", `"blackBox" must be true or false, but got ${show(blackBox)}.`);
  const mayGrow = simulations === undefined && !standalone && !budget.levels;
  const isOpen = mayGrow && listLargerCounts(0, simulator.width, megabytes).length > 0;
  const { key } = simulator;
  const recipe = key && hashRecipe(key, budget, { estimator, effort, seed, coveragePenalty, isOpen, blackBox });
  const record = key && located.file && recordProblem(located.problem, located.file, key);
  return { located, running, simulator, budget, settings, memory: megabytes, isOpen, blackBox, recipe, record };
}

/** Reports the failed runs and where they gather, and gives the manifest's account of them. */
async function accountForFailures({ simulator, settings }: Job): Promise<Manifest["provenance"]["failures"]> {
  const { schema, tally } = simulator;
  const { runs, failed } = tally;
  if (failed === 0) return undefined;
  await simulator.reportFailures();
  const regions = tally.findRegions();
  if (regions.length === 0) return { runs, failed };
  const where = describeRegion(describeSchema(schema).parameters, regions[0]);
  const others = regions.length > 1 ? ", and many failed in other regions too" : "";
  const found = `${percent(regions[0].share)} of the runs failed where ${where}${others}`;
  settings.reporter.note?.(`Warning: ${found}. An answer that lies against those parameters will get "warn".`);
  return { runs, failed, regions };
}

/** The simulate stage for a problem. It may fit a small network to see whether more runs would help. */
async function simulateJob(job: Job, { engine }: Training): Promise<Simulations> {
  const { simulator, budget, settings, memory, recipe, record, isOpen, blackBox } = job;
  const { schema, tally } = simulator;
  const { seed, reporter } = settings;

  await probeSimulator(job);
  const { fit, calibration, test, levels } = budget;
  const beside = levels ? `, beside ${levels.base.count} cheap ones,` : isOpen ? " or more," : ",";
  const others = `${calibration.count} more to calibrate and ${test.count} or more to test`;
  reporter.note?.(`Training ${schema.name} on ${fit.count} simulations${beside} with ${others}.`);
  forecast(job);
  try {
    const growth = { engine, simulator, order: fit, megabytes: memory, seed, reporter };
    const { count, pairs } = isOpen ? await growSimulations(growth) : {};
    if (pairs)
      reporter.note?.(`Fitting on ${count} simulations. To repeat this anywhere, give --simulations ${count}.`);
    const simulations = await gatherSimulations(simulator, budget, memory, pairs);
    await simulator.close();
    if (simulator.made < tally.runs)
      reporter.note?.(`${tally.runs - simulator.made} of the ${tally.runs} runs came from the store.`);
    // With every run in the store and none timed, there has been no forecast yet.
    if (simulator.onShard) forecastFitting(simulations.fit.x.count, simulator.width, settings);
    const failures = await accountForFailures(job);
    const fitted = blackBox ? { ...simulations.fit, noise: undefined } : simulations.fit;
    return { ...simulations, fit: fitted, simulator, origin: { recipe, failures, problem: record } };
  } finally {
    simulator.onShard = undefined;
    await simulator.close();
  }
}

export const runJob = (job: Job): Promise<Bundle> =>
  buildBundle(
    job.simulator.schema,
    job.settings,
    (training) => simulateJob(job, training),
    () => job.simulator.rescale(),
  ).finally(() => job.simulator.close());

/**
 * Simulates, fits, exports, calibrates and tests. The bundle is returned in memory. Given the path of a problem's file
 * in place of the problem, it can simulate in threads, and use a store or a queue.
 */
export async function train(problem: Problem | string, options: TrainOptions = {}): Promise<Bundle> {
  return runJob(planJob(await locate(problem), options));
}
