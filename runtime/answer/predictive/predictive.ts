/** The posterior predictive: what a replicate of the experiment would give, beside what was observed. */

import { createGenerator } from "../../../numerics/generator.ts";
import { listNames } from "../../../numerics/values.ts";
import { listCommands } from "../../../problem/command.ts";
import { InputError } from "../../../problem/errors.ts";
import { Layout, normaliseObservation } from "../../../problem/layout.ts";
import type { Problem } from "../../../problem/problem.ts";
import { restoreValue } from "../../../problem/rescaling.ts";
import { countValues, type Values } from "../../../problem/variables.ts";
import type { ModelParts } from "../../corrections/correction.ts";
import { Meter } from "../../corrections/exact/joint.ts";
import type { Blocks, Session } from "../../engines/engine.ts";
import type { Answer, Predictive, PredictiveMethod } from "../answer.ts";
import {
  chooseThreshold,
  computeBand,
  isNearlyCertain,
  LEAST_REPLICATES,
  nominalThreshold,
  PREDICTIVE_DRAWS,
  type Replicates,
  sortReplicates,
} from "./band.ts";
import { emulateReplicates, readsObservation } from "./emulated.ts";
import { simulateReplicates } from "./simulated.ts";
import { listPredictedFields, type PredictedField, readRuns, readValue, type Value } from "./values.ts";

type Parts = Pick<ModelParts, "manifest" | "calibration" | "problem" | "pause"> & {
  readonly emulator: Session | undefined;
};

/** The random stream of an answer's seed that replicates use. */
const STREAM = 7;

export interface PredictiveRequest {
  readonly inputs: Blocks;
  readonly level: number;
  readonly seed: number;
  /** Draws of the final posterior, as a column for each quantity. */
  draw(count: number): Promise<Float32Array[]>;
  /** Training calibrated the bands only for the network's own posterior. */
  readonly isCorrected: boolean;
}

export interface PredictivePlan {
  /** The runs of the simulator that it will make, which the rest of the answer must leave to it. */
  readonly runs: number;
  predict(request: PredictiveRequest): Promise<Required<Pick<Answer, "predictive" | "predictiveMethod">>>;
}

/** The runtime cannot start a program. */
export const isRunnable = (problem: Problem): boolean => listCommands(problem.simulate).length === 0;

function explainNoSource({ manifest, problem }: Parts, runs: number, isShared: boolean): InputError {
  const { name, emulator, provenance } = manifest;
  const lack = emulator ? `the emulator of "${name}" predicts no record of a set` : `"${name}" has no emulator`;
  if (problem && isRunnable(problem)) {
    const least = `${isShared ? 2 * LEAST_REPLICATES : LEAST_REPLICATES} runs of the simulator or more`;
    return new InputError("runs", `"predictive" needs ${least}, since ${lack}, but "runs" is ${runs}.`);
  }
  const remedy = problem
    ? 'Its simulator is a program, which only training can run. Run it yourself at the "samples" of an answer.'
    : provenance.table
      ? 'It was trained on a table, so run your own simulator at the "samples" of an answer.'
      : "Give it its problem, with loadModel(source, { problem }) or --problem FILE.";
  return new InputError("predictive", `"predictive" needs a simulator or an emulator, and ${lack}. ${remedy}`);
}

const FIGURES = ["median", "lower", "upper", "residual"] as const;

/** `scores` are the conformal ones by field, where they apply. */
function computeBands(
  fields: readonly PredictedField[],
  row: Float32Array,
  replicates: Replicates,
  level: number,
  scores: ReadonlyMap<string, Float32Array> | undefined,
): { predictive: Record<string, Predictive>; conformal: boolean } {
  let conformal = scores !== undefined;
  function describe(value: Value): Record<(typeof FIGURES)[number], number | null> | undefined {
    const sorted = sortReplicates(replicates(value));
    if (!sorted) return undefined;
    const { threshold, isConformal } = isNearlyCertain(sorted)
      ? { threshold: nominalThreshold(level), isConformal: true }
      : chooseThreshold(scores?.get(value.field), level);
    conformal &&= isConformal;
    const band = computeBand(sorted, value, threshold);
    // Adding 0 turns −0 into what JSON would give back.
    const restore = (stored: number): number =>
      0 + (!value.rescaling && Number.isInteger(stored) ? stored : restoreValue([value], 0, stored));
    const residual = (readValue(row, value) - band.median) / band.sd;
    return {
      median: restore(band.median),
      lower: restore(band.lower),
      upper: restore(band.upper),
      residual: Number.isNaN(residual) ? null : 0 + Number(residual.toPrecision(4)),
    };
  }
  const entries = fields.map(({ name, values, shape }) => {
    const described = values.map(describe);
    const shaped = FIGURES.map((key) => [key, shape(described.map((figures) => figures?.[key] ?? null))]);
    return [name, { level, ...Object.fromEntries(shaped) }];
  });
  return { predictive: Object.fromEntries(entries), conformal };
}

function describeGuarantee(source: PredictiveMethod["source"], doubt: string | undefined): string {
  return doubt === undefined
    ? "The bands are conformal: on average over the prior and over a field's values, they hold a fresh replicate at their level or more."
    : `The bands are only as right as the posterior and the ${source}. They are not conformal, since ${doubt}.`;
}

/** Chooses the source, or refuses, before any costly work. With `isShared`, the exact tier keeps half of the runs at least. */
export function planPredictive(parts: Parts, observation: Values, most: number, isShared: boolean): PredictivePlan {
  const { manifest, calibration, problem, emulator, pause } = parts;
  if (manifest.comparison) {
    const why =
      "it infers which problem made the data, and not that problem's parameters. Ask that problem's own model.";
    throw new InputError("predictive", `A comparison has no "predictive", since ${why}`);
  }
  const layout = new Layout(manifest.observation);
  const row = new Float32Array(layout.width);
  layout.write(observation, row);
  const all = listPredictedFields(layout, row);
  const affordable = Math.min(PREDICTIVE_DRAWS, isShared ? Math.floor(most / 2) : most);
  const runnable = problem && isRunnable(problem) && affordable >= LEAST_REPLICATES ? problem : undefined;
  const fields = runnable ? all : all.filter(({ values }) => values.some(({ output }) => output !== undefined));
  if (!runnable && !(emulator && fields.length > 0)) throw explainNoSource(parts, most, isShared);
  const source = runnable ? "simulator" : "emulator";
  const runs = runnable ? affordable : 0;

  const predict: PredictivePlan["predict"] = async ({ inputs, level, seed, draw, isCorrected }) => {
    const generator = createGenerator(seed, STREAM);
    const draws = (await draw(runs || PREDICTIVE_DRAWS)).slice(0, countValues(manifest.parameters));
    const whole = normaliseObservation(manifest.observation, observation);
    const meter = new Meter(runs, pause);
    const rows =
      runnable && (await simulateReplicates(runnable, manifest.parameters, layout, whole, draws, meter, generator));
    const replicates: Replicates = rows
      ? (value) => readRuns(rows, value)
      : await emulateReplicates(manifest, emulator as Session, inputs, draws, generator);
    const calibrated = calibration.predictive?.[source];
    const unusable = [
      !calibrated && `training did not calibrate the ${source}'s bands`,
      isCorrected && "they were not calibrated for a corrected or reweighted posterior",
      rows && runs < PREDICTIVE_DRAWS && `they were calibrated for ${PREDICTIVE_DRAWS} runs, and "runs" left ${runs}`,
    ].find((reason) => typeof reason === "string");
    const { predictive, conformal } = computeBands(fields, row, replicates, level, unusable ? undefined : calibrated);
    const doubt = [
      unusable,
      !conformal && "training had too few replicates for this level, or for some field",
      !rows &&
        readsObservation(
          manifest,
          fields.flatMap(({ values }) => values),
        ) &&
        "they follow the observed values or times, and were calibrated on replicates that follow their own",
    ].find((reason) => typeof reason === "string");
    const oneStepAhead = !rows && manifest.emulator?.serial === true;
    const omitted = all.filter((field) => !fields.includes(field)).map(({ name }) => name);
    const hasOtherTimes = (value: Value): boolean =>
      value.isTimeStamp === true && replicates(value).some((time) => Math.abs(time - readValue(row, value)) > 0);
    const notes = [
      describeGuarantee(source, doubt),
      oneStepAhead &&
        "The emulator is serial, so along a series or a long vector it predicts each value from the observed ones before it.",
      omitted.length > 0 && `The emulator predicts no record of ${listNames(omitted)}, which needs the simulator.`,
      fields.some(({ values }) => values.some(hasOtherTimes)) &&
        "The simulator draws its own time stamps, so a record's band is for its place in the series and not for its time. Declare the time as given to change that.",
      rows && rows.length < runs && `${runs - rows.length} of the ${runs} runs failed, and are left out.`,
      !manifest.estimator.capabilities.jointDraws &&
        "This model draws each parameter on its own, which distorts the bands where parameters vary together.",
    ];
    const guarantee = notes.filter(Boolean).join(" ");
    return { predictive, predictiveMethod: { source, conformal: !doubt, oneStepAhead, runs, guarantee } };
  };
  return { runs, predict };
}
