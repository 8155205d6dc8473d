/** Looks for the usual mistakes in a simulator, with a few runs, before a job spends its budget on it. */

import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { listNames } from "../../../numerics/values.ts";
import { readRivals } from "../../../problem/command.ts";
import type { Located } from "../../problem/load.ts";
import type { Reporter } from "../../progress.ts";
import { type Budget, listOrders } from "../budget.ts";
import type { Simulator, SimulatorOptions } from "../simulator.ts";
import { prepareRoot, writeAtomically } from "../store/store.ts";
import { findIdleParameters } from "./idle.ts";
import { findNoiseMistake } from "./noise.ts";
import { type ProbeOptions, Prober } from "./prober.ts";

export interface ProbedJob {
  readonly located: Located;
  readonly running: SimulatorOptions;
  readonly simulator: Simulator;
  readonly budget: Budget;
  readonly settings: { readonly seed: number; readonly reporter: Reporter };
}

/** The file in a store that keeps the warnings, one to a line, so that a later job need not probe again. */
const WARNINGS = "probe-warnings";
/** As for the job's own runs. */
const DEFAULT_TIMEOUT = 600;

/** A simulator on which a model would be worthless. */
export class NoiseError extends Error {}

/** Gives the warnings, and throws where a model would be worthless. A comparison does not infer a rival's parameters. */
async function listWarnings(located: Located, options: ProbeOptions, isRival = false): Promise<string[]> {
  const prober = new Prober(located, options);
  try {
    const subject = isRival ? `The simulator of "${located.problem.name}"` : "The simulator";
    const noise = await findNoiseMistake(prober);
    if (noise?.isFatal) throw new NoiseError(`${subject} ${noise.message}`);
    const warnings = noise ? [`${subject} ${noise.message}`] : [];
    const { names, points } = isRival ? { names: [], points: 0 } : await findIdleParameters(prober);
    if (names.length === 0) return warnings;
    const [has, it] = names.length === 1 ? ["has", "it"] : ["have", "them"];
    const found = `${listNames(names)} ${has} no effect on the observation, at any of ${points} parameter points.`;
    const advice = `No number of simulations will teach the model about ${it}. Use ${it} in the simulator, or remove ${it}.`;
    return [...warnings, `${found} ${advice}`];
  } finally {
    prober.close();
  }
}

async function probe({
  located,
  running,
  simulator: { key, rescalings },
  budget,
  settings,
}: ProbedJob): Promise<string[]> {
  const { workers = availableParallelism(), timeout = DEFAULT_TIMEOUT, queue: address } = running;
  const { problem, file } = located;
  const note = (message: string): void => settings.reporter.note?.(message);
  const queue =
    key && address !== undefined
      ? await (await import("../queue.ts")).queueRunner(address, { name: problem.name, key }, note)
      : undefined;
  const runs = listOrders(budget).reduce(
    (sum, each) => sum + (each.series.approximation === undefined ? each.count : 0),
    0,
  );
  const options = { seed: settings.seed, timeout, runsPerWorker: runs / (queue?.lanes ?? workers), queue, rescalings };
  // A rival's own draws from its prior would pass for noise, so each is probed alone. A queue can run only the whole.
  const rivals = queue ? undefined : readRivals(problem.simulate);
  if (!rivals) return listWarnings(located, options).finally(() => queue?.close());
  const warnings: string[] = [];
  for (const rival of rivals) warnings.push(...(await listWarnings({ problem: rival.problem, file }, options, true)));
  return warnings;
}

export async function probeSimulator(job: ProbedJob): Promise<void> {
  const { store } = job.simulator;
  const kept = store && (await readFile(join(store.folder, WARNINGS), "utf8").catch(() => undefined));
  const warnings = kept?.split("\n").filter(Boolean) ?? (await probe(job));
  for (const warning of warnings) job.settings.reporter.note?.(`Warning: ${warning}`);
  if (!store || kept !== undefined) return;
  await prepareRoot(store.root);
  await writeAtomically(store.root, join(store.folder, WARNINGS), warnings.join("\n"));
}
