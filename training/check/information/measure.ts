/** Measures how much too wide a model's posteriors are, on fresh simulations. `runtime/checks/information.ts` uses the result. */

import { toPoints, toRows } from "../../../numerics/points.ts";
import { getRow, type Pairs, type Rows, slicePairs } from "../../../numerics/rows.ts";
import { Layout } from "../../../problem/layout.ts";
import { encodeObservation } from "../../../runtime/answer/amortized.ts";
import { drawColumns } from "../../../runtime/answer/posterior.ts";
import { computeGap } from "../../../runtime/checks/information.ts";
import type { OpenedModel } from "../../../runtime/model.ts";
import type { FitContext } from "../../calibrate/auxiliary.ts";
import { fitObservationMap, openSummariser } from "../../fit/preprocess/observation.ts";
import { readConditions } from "../../simulate/conditions.ts";
import type { Simulator } from "../../simulate/simulator.ts";
import { openStream } from "../../streams.ts";
import { fitRegressionTest } from "./regression.ts";
import { DRAWS_PER_TRIAL, RUNS_PER_TRIAL, replicate, type Subject } from "./replicates.ts";

export interface MeasureOptions extends FitContext {
  /** Simulations that the model was not fitted on. */
  readonly tested: Pairs;
  /** Makes up to `runs` more. */
  readonly simulator?: Simulator | undefined;
  readonly runs: number;
  /** What the test learns from where it cannot simulate. Default: half of `tested`. */
  readonly known?: Pairs | undefined;
}

export interface Measurement {
  /** For each observation, what the conformal trees split on, and an estimate of log r. */
  readonly features: Rows;
  readonly logRatios: Float32Array;
  /** The emulator's gap at each, where there is an emulator. */
  readonly gaps: readonly number[];
  readonly isSimulated: boolean;
}

/** With fewer observations than the first, chance would decide. The second gives r to a few percent. */
const [LEAST_TRIALS, MOST_TRIALS] = [12, 400];
/** The regression test costs no runs, and needs this many rows to learn from. */
const LEAST_KNOWN = 100;
const MOST_KNOWN = 20_000;
/** Observations whose runs are made at once, which keeps every worker busy. */
const BATCH = 16;

/** Gives nothing for marginals alone, which have no joint draws, or where there are too few simulations. */
export async function measureInformation(
  opened: OpenedModel,
  options: MeasureOptions,
): Promise<Measurement | undefined> {
  const { engine, simulator, seed, reporter } = options;
  const { manifest } = opened.model;
  const affordable = simulator ? Math.floor(options.runs / RUNS_PER_TRIAL) : 0;
  const isSimulated = affordable >= LEAST_TRIALS;
  const split = isSimulated || options.known ? options.tested.x.count : options.tested.x.count >> 1;
  const known = slicePairs(options.known ?? slicePairs(options.tested, split), 0, MOST_KNOWN);
  const tested = slicePairs(options.tested, 0, Math.min(split, MOST_TRIALS, isSimulated ? affordable : Infinity));
  if (
    !manifest.estimator.capabilities.jointDraws ||
    tested.x.count < LEAST_TRIALS ||
    !(isSimulated || known.x.count >= LEAST_KNOWN)
  )
    return undefined;

  const layout = new Layout(manifest.observation);
  const generator = openStream(seed, "check", 1);
  const subjects: (Subject & { features: Float32Array; gap: number })[] = [];
  for (let i = 0; i < tested.x.count; i++) {
    const row = getRow(tested.x, i);
    const encoded = await encodeObservation(manifest, opened.posterior, opened.calibration, layout.read(row));
    const { context, features } = encoded;
    const columns = await drawColumns(opened.posterior, context, manifest.estimator.noise, generator, DRAWS_PER_TRIAL);
    const conditions = readConditions(layout, row);
    const gap = opened.emulator ? await computeGap(opened.emulator, encoded) : 0;
    subjects.push({ row, conditions, features, gap, draws: toRows(toPoints(columns.slice(0, tested.theta.width))) });
  }

  const observation = await fitObservationMap(engine, layout, isSimulated ? options.tested.x : known.x);
  const { summarise, release } = await openSummariser(engine, observation, layout.width);
  const logRatios: number[] = [];
  if (simulator && isSimulated) {
    for (let done = 0; done < subjects.length; done += BATCH) {
      reporter.progress?.("Testing for unused information", done, subjects.length);
      logRatios.push(
        ...(await Promise.all(
          subjects.slice(done, done + BATCH).map((subject, k) => replicate(simulator, summarise, subject, done + k)),
        )),
      );
    }
  } else {
    const test = await fitRegressionTest(options, observation, known);
    logRatios.push(
      ...(await test(
        tested,
        await summarise(tested.x),
        subjects.map(({ draws }) => draws),
      )),
    );
  }
  await release();
  const kept = subjects.filter((_, i) => Number.isFinite(logRatios[i]));
  if (kept.length < LEAST_TRIALS) return undefined;
  return {
    features: toRows(kept.map(({ features }) => [...features])),
    logRatios: Float32Array.from(logRatios.filter(Number.isFinite)),
    gaps: opened.emulator ? kept.map(({ gap }) => gap) : [],
    isSimulated,
  };
}
