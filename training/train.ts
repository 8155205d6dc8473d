import { totalmem } from "node:os";
import { show } from "../numerics/values.ts";
import { InputError, wholeNumber } from "../problem/errors.ts";
import type { Problem } from "../problem/problem.ts";
import type { Bundle } from "../runtime/bundle/bundle.ts";
import { findStandalone } from "./fit/estimators/registry.ts";
import { affordableCounts, growSimulations } from "./fit/growth.ts";
import type { Training } from "./fit/prepare.ts";
import { type FitOptions, resolveSettings, type Settings } from "./fit/settings.ts";
import { describeDuration, fittingSeconds } from "./forecast.ts";
import { buildBundle } from "./pipeline.ts";
import { shortHash } from "./problem/key.ts";
import { type Located, locate } from "./problem/load.ts";
import { type Budget, type BudgetOptions, listOrders, planBudget } from "./simulate/budget.ts";
import { Simulator, type SimulatorOptions, splitOptions } from "./simulate/simulator.ts";
import { type Simulations, supply } from "./simulate/supply.ts";

export interface TrainOptions extends FitOptions, BudgetOptions, SimulatorOptions {
  /** Megabytes for the simulations that are fitted on. More are streamed from the store. Default: half of the machine's. */
  readonly memory?: number | undefined;
  /** Learns from the runs' results alone, and not from their draws of `random`. */
  readonly blackBox?: boolean | undefined;
}

/** A training that has been checked and not yet begun. */
export interface Job {
  readonly simulator: Simulator;
  readonly budget: Budget;
  readonly settings: Settings;
  readonly memory: number;
  /** No count of simulations was given, so the budget's may grow. */
  readonly isOpen: boolean;
  readonly blackBox: boolean;
  /** A hash of the problem and of the options that shape the model. Absent for a problem that has no file. */
  readonly recipe: string | undefined;
}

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
  const megabytes = wholeNumber("memory", memory ?? Math.floor(available / 2 ** 21), 1);
  if (typeof blackBox !== "boolean")
    throw new InputError("blackBox", `"blackBox" must be true or false, but got ${show(blackBox)}.`);
  const isOpen =
    simulations === undefined &&
    !standalone &&
    !budget.levels &&
    affordableCounts(0, simulator.width, megabytes).length > 0;
  const choices = [...(isOpen ? ["open"] : []), ...(blackBox ? ["black box"] : [])];
  return {
    simulator,
    budget,
    settings,
    memory: megabytes,
    isOpen,
    blackBox,
    recipe: simulator.key && shortHash([simulator.key, budget, estimator, effort, seed, coveragePenalty, ...choices]),
  };
}

/** Says how long the job will take, as soon as a run's time is known. */
function forecast({ simulator, budget, settings, memory, isOpen }: Job): void {
  simulator.onShard = async () => {
    const seconds = await simulator.timer.secondsPerRun();
    if (seconds === undefined || !simulator.onShard) return;
    simulator.onShard = undefined;
    const counts = [budget.fit.count, ...(isOpen ? affordableCounts(seconds, simulator.width, memory) : [])];
    const others = listOrders(budget).reduce((sum, { count }) => sum + count, 0) - budget.fit.count;
    const lanes = await simulator.lanes();
    const [least, most] = [counts[0], counts[counts.length - 1]].map(
      (count, end) =>
        ((count + others) * seconds) / lanes + fittingSeconds(count, simulator.width, settings.effort)[end],
    );
    const stored = simulator.made < simulator.tally.runs ? ", or less with the runs that are stored" : "";
    settings.reporter.note?.(`This will take roughly ${describeDuration([least, most])}${stored}.`);
  };
}

/** The simulate stage for a problem. It may ask a small fit whether more runs would help. */
async function simulateJob(job: Job, { engine }: Training): Promise<Simulations> {
  const { simulator, budget, settings, memory, recipe, isOpen, blackBox } = job;
  const { schema, tally } = simulator;
  const { seed, reporter } = settings;

  const { fit, calibration, test, levels } = budget;
  const beside = levels ? `, beside ${levels.base.count} cheap ones,` : isOpen ? " or more," : ",";
  reporter.note?.(
    `Training ${schema.name} on ${fit.count} simulations${beside} with ${calibration.count} more to calibrate and ${test.count} to test.`,
  );
  forecast(job);
  try {
    const grown = isOpen
      ? await growSimulations({ engine, simulator, order: fit, megabytes: memory, seed, reporter })
      : undefined;
    if (grown)
      reporter.note?.(
        `Fitting on ${grown.count} simulations. To repeat this anywhere, give --simulations ${grown.count}.`,
      );
    const simulations = await supply(simulator, budget, memory, grown?.pairs);
    await simulator.close();
    if (simulator.made < tally.runs)
      reporter.note?.(`${tally.runs - simulator.made} of the ${tally.runs} runs came from the store.`);
    // With every run in the store and none timed, there has been no forecast yet.
    if (simulator.onShard)
      reporter.note?.(
        `This will take roughly ${describeDuration(fittingSeconds(simulations.fit.x.count, simulator.width, settings.effort))}.`,
      );
    await simulator.reportFailures();
    const failures = tally.failed > 0 ? { runs: tally.runs, failed: tally.failed } : undefined;
    const shown = blackBox ? { ...simulations.fit, noise: undefined } : simulations.fit;
    return { ...simulations, fit: shown, origin: { recipe, failures } };
  } finally {
    simulator.onShard = undefined;
    await simulator.close();
  }
}

export const runJob = (job: Job): Promise<Bundle> =>
  buildBundle(job.simulator.schema, job.settings, (training) => simulateJob(job, training));

/**
 * Simulates, fits, exports, calibrates and tests. The bundle is returned in memory. Given the path of a problem's file
 * in place of the problem, it can simulate in threads, and use a store or a queue.
 */
export async function train(problem: Problem | string, options: TrainOptions = {}): Promise<Bundle> {
  return runJob(planJob(await locate(problem), options));
}
