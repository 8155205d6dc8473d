/**
 * The repair of a set that has given values, by reweighted least trimmed squares (Rousseeuw and Van Driessen 2006). Records
 * are judged only by their residuals, so none is left out for its given values. The model takes any design, so it can
 * answer the records that remain as they are.
 */

import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { equalWeights } from "../../numerics/statistics.ts";
import { brief, listNames } from "../../numerics/values.ts";
import { listCollections, recordsInput } from "../../problem/observation.ts";
import { type EncodedObservation, encodeInputs } from "../answer/amortized.ts";
import type { RepairCorrection } from "../answer/answer.ts";
import { pValue } from "../answer/conformal.ts";
import { computeCredibleEstimates } from "../answer/estimates.ts";
import { drawColumns, evaluateDensity } from "../answer/posterior.ts";
import { listQuantities } from "../answer/quantities.ts";
import { expectLargest } from "../checks/given.ts";
import { combineVerdicts, runChecks } from "../checks/validity.ts";
import { ALARM_AT, type Corrector, type ModelParts, PLAIN_GUARANTEE, REFERENCE_DRAWS } from "./correction.ts";

/** The shares of `mostMissing` that successive fits leave out. Starting small keeps a dragged fit from losing sound records. */
const TRIMMED = [0.1, 0.3, 0.6, 1, 1];
/** Fits that then take back every record which is not an outlier. A noise parameter needs a few to grow back. */
const MOST_REWEIGHTINGS = 6;

const GUARANTEE =
  "This is the posterior without the records that the simulator does not explain. They were chosen by looking at the " +
  "data, so its intervals are credible ones, with no coverage guarantee.";

export function openTrimming({ manifest, posterior, calibration, checks, judge }: ModelParts): Corrector {
  const { set, noise, mostMissing } = manifest.corrections.repair as NonNullable<typeof manifest.corrections.repair>;
  const [{ records }] = listCollections(manifest.observation);
  const input = recordsInput(0);
  const scores = calibration.contamination;
  const quantities = listQuantities(manifest);

  const correct: Corrector["correct"] = async ({ encoded, findings, draws, level, seed }) => {
    const { inputs } = encoded;
    const {
      data,
      dims: [, slots, width],
    } = inputs[input];
    const all = range(slots).filter((r) => data[r * width] === 1);
    const measure = async (fit: EncodedObservation): Promise<Float32Array> =>
      (await runChecks(checks, manifest, { ...fit, inputs })).misfit.data;
    function refit(kept: readonly number[]): Promise<EncodedObservation> {
      const own = Float32Array.from(kept.flatMap((r) => [...data.subarray(r * width, (r + 1) * width)]));
      return encodeInputs(manifest, posterior, calibration, {
        ...inputs,
        [input]: { data: own, dims: [1, kept.length, width] },
      });
    }

    let misfits = await measure(encoded);
    const p = pValue(scores, Math.max(...misfits) - expectLargest(all.length));
    const plain: RepairCorrection = {
      method: "repair",
      applied: false,
      guarantee: PLAIN_GUARANTEE,
      pValue: p,
      contamination: 0,
    };
    const isAlarmed = p <= ALARM_AT || findings.typicality.figures.fields.some((field) => field.startsWith(`${set}.`));
    // Residuals mean nothing outside the trained range.
    if (!isAlarmed || findings.ranges.verdict !== "pass") return { correction: plain };

    const cutoff = scores[Math.floor((1 - ALARM_AT) * (scores.length - 1))] + expectLargest(all.length);
    const least = Math.max(1, records.min, Math.ceil((1 - mostMissing) * all.length));
    const pickBest = (count: number): number[] =>
      all
        .toSorted((a, b) => misfits[a] - misfits[b])
        .slice(0, Math.max(least, count))
        .sort((a, b) => a - b);
    const countSound = (): number => all.filter((r) => misfits[r] <= cutoff).length;
    for (const share of TRIMMED)
      misfits = await measure(await refit(pickBest(Math.floor((1 - share * mostMissing) * all.length))));
    let [kept, fit] = [[] as number[], encoded];
    for (let round = 0; round < MOST_REWEIGHTINGS && String(kept) !== String(pickBest(countSound())); round++) {
      kept = pickBest(countSound());
      fit = await refit(kept);
      misfits = await measure(fit);
    }
    if (kept.length === least && countSound() < least) {
      const reason =
        least === records.min
          ? `A repair would leave "${set}" with fewer than the ${least} records that the model takes, so this is the uncorrected answer. Lower its "min" and retrain.`
          : `No parameters explain enough of "${set}" for a repair, so this is the uncorrected answer.`;
      const correction = { ...plain, contamination: 1 - countSound() / all.length };
      return {
        correction,
        validity: combineVerdicts(findings, [{ verdict: least === records.min ? "warn" : "fail", reason }]),
      };
    }
    const dropped = all.filter((r) => !kept.includes(r)).map((r) => String(r + 1));
    if (dropped.length === 0) return { correction: plain };

    const reference = await drawColumns(posterior, fit.context, noise, createGenerator(0, 2), REFERENCE_DRAWS);
    const reason =
      `This answer leaves out ${dropped.length} of the ${all.length} records of "${set}", which lie too far from the fit ` +
      `(p = ${brief(Math.min(p, findings.typicality.figures.pValue))}): number ${listNames(dropped, 20)}. It has no coverage guarantee. Find out where those records came from.`;
    return {
      correction: { ...plain, applied: true, guarantee: GUARANTEE, contamination: dropped.length / all.length },
      posterior: {
        estimates: computeCredibleEstimates(quantities, reference, equalWeights(REFERENCE_DRAWS), level),
        columns: await drawColumns(posterior, fit.context, noise, createGenerator(seed), draws),
        draw: (count) => drawColumns(posterior, fit.context, noise, createGenerator(0, 3), count),
        logDensity: posterior.logProb && ((at) => evaluateDensity(posterior, fit.context, at)),
      },
      validity: combineVerdicts(await judge(fit), [{ verdict: "warn", reason }]),
    };
  };
  return { correct, release: async () => undefined };
}
