import type { ReadOptions } from "../../files/lines.ts";
import { checkWholeNumber, InputError } from "../../problem/errors.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Values } from "../../problem/variables.ts";
import type { Verdict } from "../../runtime/answer/answer.ts";
import type { ModelSource } from "../../runtime/bundle/source.ts";
import { openModelParts } from "../../runtime/model.ts";
import { nodeEngine, sourceFiles } from "../../runtime/node.ts";
import { locate } from "../problem/load.ts";
import type { Reporter } from "../progress.ts";
import { Simulator, type SimulatorOptions } from "../simulate/simulator.ts";
import { assess } from "./assess.ts";
import { readFresh, simulateFresh } from "./fresh.ts";

export interface CheckOptions extends Omit<ReadOptions, "note">, SimulatorOptions {
  /** Where the simulations come from: give a `problem` or its path, or the path of a `table`. */
  readonly problem?: Problem | string | undefined;
  readonly table?: string | undefined;
  /** Default 2,000. */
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
  const opened = await openModelParts(sourceFiles(source), engine);
  try {
    const { manifest, name, version } = opened.model;
    const wanted = { manifest, count, seed, reporter };
    const simulator = problem === undefined ? undefined : new Simulator(await locate(problem), options, seed, reporter);
    const { truth, x, origin } = simulator
      ? await simulateFresh(engine, simulator, wanted).finally(() => simulator.close())
      : await readFresh(table as string, { decimal, encoding }, wanted);
    await simulator?.reportFailures();
    if (x.count < LEAST_SIMULATIONS)
      throw new Error(`A check takes ${LEAST_SIMULATIONS} simulations at least, but there are ${x.count}.`);
    const assessment = await assess(opened, { truth, x, observation, seed, reporter });
    const sections = Object.entries(assessment.sections);
    const checks = sections.map(([key, { status, reading, figures }]) => [key, { status, reading, figures }]);
    return {
      model: { name, version },
      passed: assessment.passed,
      simulations: x.count,
      findings: assessment.findings,
      checks: Object.fromEntries(checks),
      // Imported here, so that training does not load the plotting library.
      html: async () => (await import("./report/page.ts")).renderReport(assessment, origin, seed),
    };
  } finally {
    await opened.model.release();
  }
}
