/** The contamination alarm, and a posterior from the minimum-distance summary where it sounds. */

import { createGenerator } from "../../numerics/generator.ts";
import { equalWeights } from "../../numerics/statistics.ts";
import { brief } from "../../numerics/values.ts";
import type { RepairCorrection } from "../answer/answer.ts";
import { pValue } from "../answer/conformal.ts";
import { computeCredibleEstimates } from "../answer/estimates.ts";
import { drawColumns, openGraph, openPosterior } from "../answer/posterior.ts";
import { listQuantities } from "../answer/quantities.ts";
import { FILES } from "../bundle/names.ts";
import { waive } from "../checks/finding.ts";
import { combineVerdicts } from "../checks/validity.ts";
import { releaseAll } from "../engines/engine.ts";
import { ALARM_AT, type Corrector, type ModelParts, PLAIN_GUARANTEE, REFERENCE_DRAWS } from "./correction.ts";
import { type Embedded, findClosestSummaries } from "./minimum-distance.ts";

const GUARANTEE =
  "This is a repaired posterior, from a summary that resists outliers. Its intervals are credible ones. They allow for " +
  "the repair's own error under simulated contamination, but have no coverage guarantee.";

export async function openRepair({ engine, files, manifest, calibration }: ModelParts): Promise<Corrector> {
  const { set = "", noise = 1, mostMissing = 0 } = manifest.corrections.repair ?? {};
  const features = await openGraph(engine, files, FILES.features);
  const embedding = await openGraph(engine, files, FILES.embedding);
  const repaired = await openPosterior(engine, files, { encoder: FILES.repairEncoder, sampler: FILES.repairSampler });
  const quantities = listQuantities(manifest);
  const isInSet = (field: string): boolean => field.startsWith(`${set}.`);

  const correct: Corrector["correct"] = async ({ encoded, findings, draws, level, seed }) => {
    const closest = await findClosestSummaries(embedding, (await features.run(encoded.inputs)) as Embedded);
    const p = pValue(calibration.contamination, closest.score[0]);
    const { typicality, local } = findings;
    // One wild record among hundreds barely moves the distance, yet may well mislead the network.
    const isAlarmed = p <= ALARM_AT || typicality.figures.fields.some(isInSet);
    const figures = { pValue: p, contamination: isAlarmed ? Math.min(1, Math.max(0, closest.missing[0])) : 0 };
    const plain: RepairCorrection = { method: "repair", applied: false, guarantee: PLAIN_GUARANTEE, ...figures };
    if (!isAlarmed) return { correction: plain };
    if (!(closest.missing[0] <= mostMissing)) {
      const reason = `No parameters explain enough of "${set}" for a repair, so this is the uncorrected answer.`;
      return { correction: plain, validity: combineVerdicts(findings, [{ verdict: "fail", reason }]) };
    }

    const context = await repaired.encode({ observation: closest.condition });
    const reference = await drawColumns(repaired, context, noise, createGenerator(0, 2), REFERENCE_DRAWS);
    const reason =
      `Some records of "${set}" do not look like the simulator's (p = ${brief(Math.min(p, typicality.figures.pValue))}), ` +
      "so this is a repaired posterior, with no coverage guarantee. Find out where those records came from.";
    // The checks judged the data and the network that the repair has set aside. A fault in another field remains.
    const isMended = typicality.figures.fields.every(isInSet);
    const remaining = {
      ...findings,
      information: waive(findings.information),
      typicality: isMended ? waive(typicality) : typicality,
      local: waive(local),
    };
    return {
      correction: { ...plain, applied: true, guarantee: GUARANTEE },
      posterior: {
        estimates: computeCredibleEstimates(quantities, reference, equalWeights(REFERENCE_DRAWS), level),
        columns: await drawColumns(repaired, context, noise, createGenerator(seed), draws),
        draw: (count) => drawColumns(repaired, context, noise, createGenerator(0, 3), count),
      },
      validity: combineVerdicts(remaining, [{ verdict: "warn", reason }]),
    };
  };

  return { correct, release: () => releaseAll([features, embedding, repaired]) };
}
