import type { ReadOptions } from "../../files/lines.ts";
import { slicePairs } from "../../numerics/rows.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Values } from "../../problem/variables.ts";
import type { Verdict } from "../../runtime/answer/answer.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { type ModelSource, openFiles } from "../../runtime/bundle/source.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { openModelParts } from "../../runtime/model.ts";
import { nodeEngine, sourceFiles } from "../../runtime/node.ts";
import { locate } from "../problem/load.ts";
import type { Reporter } from "../progress.ts";
import { Simulator, type SimulatorOptions } from "../simulate/simulator.ts";
import { GATE_RUNS, isAffordable } from "../simulate/test-runs.ts";
import { assess } from "./assess.ts";
import { testBalance } from "./detailed-balance.ts";
import { type Fresh, readFresh, simulateFresh } from "./fresh.ts";
import { measureInformation } from "./information/measure.ts";
import { checkInformation } from "./sections/information.ts";

export interface CheckOptions extends Omit<ReadOptions, "note">, SimulatorOptions {
  /** Where the simulations come from: give a `problem` or its path, or the path of a `table`. */
  readonly problem?: Problem | string | undefined;
  readonly table?: string | undefined;
  /** Default 2,000, and where they are cheap 4,000 more, for coverage and the likelihood alone. */
  readonly simulations?: number | undefined;
  /** A real observation, to show among the simulated ones. */
  readonly observation?: Values | undefined;
  readonly seed?: number | undefined;
  readonly reporter?: Reporter | undefined;
}

export interface CheckResult {
  readonly model: { readonly name: string; readonly version: string };
  readonly passed: boolean;
  readonly simulations: number;
  /** Why the model failed. */
  readonly findings: readonly string[];
  readonly checks: Readonly<Record<string, { status: Verdict; reading: string; figures: unknown }>>;
  /** The report, as one self-contained page. */
  html(): Promise<string>;
}

const DEFAULTS = { simulations: 2000, seed: 1 };
const LEAST_SIMULATIONS = 10;

/** With `mayAdd`, it gives all the runs that the gate can use, if they are cheap. */
async function simulateRuns(
  engine: Engine,
  simulator: Simulator,
  wanted: Parameters<typeof simulateFresh>[2],
  mayAdd: boolean,
): Promise<Fresh> {
  const fresh = await simulateFresh(engine, simulator, wanted);
  await simulator.reportFailures();
  const adds = mayAdd && (await isAffordable(simulator, { series: { purpose: "check" }, count: GATE_RUNS }));
  // All that there is to say of the problem has been said.
  return adds ? simulateFresh(engine, simulator, { ...wanted, count: GATE_RUNS, reporter: {} }) : fresh;
}

/** Checks a bundle or a model folder on simulations that it has never seen. */
export async function check(source: ModelSource, options: CheckOptions): Promise<CheckResult> {
  const { problem, table, observation, reporter = {}, decimal, encoding } = options;
  if ((problem === undefined) === (table === undefined))
    throw new InputError(
      "problem",
      'A check takes its simulations from a "problem" or from a "table". Give one of them.',
    );
  const { simulations = DEFAULTS.simulations, seed: givenSeed = DEFAULTS.seed } = options;
  const [count, seed] = [
    checkWholeNumber("simulations", simulations, LEAST_SIMULATIONS),
    checkWholeNumber("seed", givenSeed, 0),
  ];
  const engine = await nodeEngine();
  const bundle = await readBundle(sourceFiles(source));
  const opened = await openModelParts(openFiles(bundle.files), engine);
  try {
    const { manifest, name, version } = opened.model;
    const wanted = { manifest, count, seed, reporter };
    const simulator = problem === undefined ? undefined : new Simulator(await locate(problem), options, seed, reporter);
    const mayAdd = options.simulations === undefined;
    const { theta, truth, x, origin } = simulator
      ? await simulateRuns(engine, simulator, wanted, mayAdd).finally(() => simulator.close())
      : await readFresh(table as string, { decimal, encoding }, { ...wanted, count: mayAdd ? GATE_RUNS : count });
    if (x.count < LEAST_SIMULATIONS)
      throw new Error(`A check takes ${LEAST_SIMULATIONS} simulations at least, but there are ${x.count}.`);
    const balance = await testBalance(engine, bundle, [{ theta, x }], reporter);
    // Its runs must fit the model's own rows, which they do not if a set's limits have changed.
    const replicator = simulator?.width === theta.width + x.width ? simulator : undefined;
    const context = {
      engine,
      seed,
      reporter,
      simulator: replicator,
      runs: count,
      tested: slicePairs({ theta, x }, 0, count),
    };
    const measured = await measureInformation(opened, context).finally(() => simulator?.close());
    const trials = {
      information: checkInformation(measured, manifest),
      truth,
      x,
      fullTrials: count,
      isTable: !simulator,
      seed,
      reporter,
    };
    const assessment = await assess(opened, { ...trials, observation, balance });
    const sections = Object.entries(assessment.sections);
    const checks = sections.map(([key, { status, reading, figures }]) => [key, { status, reading, figures }]);
    return {
      model: { name, version },
      passed: assessment.passed,
      simulations: assessment.simulations,
      findings: assessment.findings,
      checks: Object.fromEntries(checks),
      // Imported here, so that training does not load the plotting library.
      html: async () => (await import("./report/page.ts")).renderReport(assessment, origin, seed),
    };
  } finally {
    await opened.model.release();
  }
}
