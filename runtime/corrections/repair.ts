/** The contamination alarm, and a posterior from the minimum-distance summary where it sounds. */
import type { RepairCorrection } from "../answer.ts";
import { brief, type Opinion } from "../checks/finding.ts";
import { validityOf } from "../checks/validity.ts";
import { pValue } from "../conformal.ts";
import { createGenerator } from "../generator.ts";
import { FILES } from "../names.ts";
import { drawColumns, openGraph, openPosterior } from "../posterior.ts";
import { quantitiesOf } from "../quantities.ts";
import { type Corrector, type Outcome, type Parts, PLAIN_GUARANTEE, type Request } from "./correction.ts";
import { closestSummaries, type Embedded } from "./minimum-distance.ts";
import { credibleEstimates } from "./weighted.ts";

const ALARM_AT = 0.05;
/** Draws behind the summaries and intervals. They have a seed of their own, so only the samples depend on the user's. */
const REFERENCE_DRAWS = 4000;

const GUARANTEE =
  "This is a repaired posterior, from a summary that resists outliers. Its intervals are credible ones. They allow for " +
  "the repair's own error under simulated contamination, but have no coverage guarantee.";

export async function openRepair({ engine, files, manifest, calibration }: Parts): Promise<Corrector> {
  const { set = "", noise = 1, mostMissing = 0 } = manifest.corrections.repair ?? {};
  const features = await openGraph(engine, files, FILES.features);
  const embedding = await openGraph(engine, files, FILES.embedding);
  const repaired = await openPosterior(engine, files, { encoder: FILES.repairEncoder, sampler: FILES.repairSampler });
  const quantities = quantitiesOf(manifest);
  const isInSet = (field: string): boolean => field.startsWith(`${set}.`);

  async function correct({ reading, findings, draws, level, seed }: Request): Promise<Outcome> {
    const closest = await closestSummaries(embedding, (await features.run(reading.inputs)) as Embedded);
    const p = pValue(calibration.contamination, closest.score[0]);
    const { typicality, local } = findings;
    // One wild record among hundreds barely moves the distance, yet may well mislead the network.
    const isAlarmed = p <= ALARM_AT || typicality.figures.fields.some(isInSet);
    const contamination = isAlarmed ? Math.min(1, Math.max(0, closest.missing[0])) : 0;
    const plain: RepairCorrection = {
      method: "repair",
      applied: false,
      guarantee: PLAIN_GUARANTEE,
      pValue: p,
      contamination,
    };
    if (!isAlarmed) return { correction: plain };
    if (!(closest.missing[0] <= mostMissing)) {
      const reason = `No parameters explain enough of "${set}" for a repair, so this is the uncorrected answer.`;
      return { correction: plain, validity: validityOf(findings, [{ verdict: "fail", reason }]) };
    }

    const context = await repaired.encode({ observation: closest.condition });
    const reference = await drawColumns(repaired, context, noise, createGenerator(0, 2), REFERENCE_DRAWS);
    const even = new Float64Array(REFERENCE_DRAWS).fill(1 / REFERENCE_DRAWS);
    const label: Opinion = {
      verdict: "warn",
      reason:
        `Some records of "${set}" do not look like the simulator's (p = ${brief(Math.min(p, typicality.figures.pValue))}), ` +
        "so this is a repaired posterior, with no coverage guarantee. Find out where those records came from.",
    };
    // The checks judged the data and the network that the repair has set aside. A fault in another field remains.
    const isMended = typicality.figures.fields.every(isInSet);
    const remaining = {
      typicality: isMended ? ({ figures: typicality.figures, verdict: "pass" } as const) : typicality,
      local: { figures: local.figures, verdict: "pass" } as const,
    };
    return {
      correction: { ...plain, applied: true, guarantee: GUARANTEE },
      posterior: {
        estimates: credibleEstimates(quantities, reference, even, level),
        columns: await drawColumns(repaired, context, noise, createGenerator(seed), draws),
      },
      validity: validityOf(remaining, [label]),
    };
  }

  return {
    correct,
    async release() {
      for (const part of [features, embedding, repaired]) await part.release();
    },
  };
}
