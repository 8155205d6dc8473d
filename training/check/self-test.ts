/** The check stage of a training: the finished model answers simulations that it has never seen, and keeps the result. */

import { slicePairs } from "../../numerics/rows.ts";
import { percent } from "../../numerics/values.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import { openFiles } from "../../runtime/bundle/source.ts";
import { openModelParts } from "../../runtime/model.ts";
import { type Draft, seal } from "../export/seal.ts";
import type { Fit } from "../fit/fit.ts";
import type { Training } from "../fit/prepare.ts";
import { withDerived } from "../problem/derived.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { assess } from "./assess.ts";
import { testBalance } from "./detailed-balance.ts";
import { measureInformation } from "./information/measure.ts";
import { checkInformation, summariseInformation } from "./sections/information.ts";
import { MAIN_LEVEL } from "./trials.ts";

/** Every check runs on one test run for each `oneIn` that calibrated, within limits. Any more test coverage alone. */
const FULL_TRIALS = { oneIn: 4, least: 50, most: 1000 };

/** The information test may add this share to the runs that were fitted and calibrated on. */
const INFORMATION_RUNS = 0.25;

function withholdLikelihood({ content, files }: Draft, reason: string): Draft {
  const { [FILES.likelihood]: _, ...others } = files;
  const corrections = { ...content.corrections, importance: undefined };
  const provenance = { ...content.provenance, likelihoodWithheld: reason };
  return { content: { ...content, corrections, provenance }, files: others };
}

export async function testModel(
  { engine, settings: { seed, reporter } }: Training,
  { schema, simulations: { fit, calibration, test, simulator } }: Fit,
  draft: Draft,
): Promise<Draft> {
  const bundle = await seal(draft);
  // This test asks no network, so the runs that were fitted on serve it as well as any.
  const balance = await testBalance(engine, bundle, [test, calibration, fit], reporter);
  const truth = await mapRows(engine, [test.theta], (theta) => withDerived(schema, theta));
  const { oneIn, least, most } = FULL_TRIALS;
  const fullTrials = Math.min(most, Math.max(least, Math.ceil(calibration.x.count / oneIn)));
  const isTable = bundle.manifest.provenance.table !== undefined;
  const opened = await openModelParts(openFiles(bundle.files), engine);
  const runs = INFORMATION_RUNS * (fit.x.count + calibration.x.count);
  const context = { engine, seed, reporter };
  const measured = await measureInformation(opened, {
    ...context,
    simulator,
    runs,
    tested: slicePairs(test, 0, fullTrials),
    known: fit,
  });
  const information = checkInformation(measured, bundle.manifest);
  const options = { truth, x: test.x, fullTrials, isTable, balance, information, seed, reporter };
  const assessment = await assess(opened, options).finally(opened.model.release);
  const { simulations, passed, findings, sections } = assessment;
  const { pass, warn, fail } = sections.verdicts.figures;
  const { status, reading, figures } = sections.conformalCoverage;
  reporter.note?.(`Tested on ${assessment.fullTrials} fresh simulations, of which ${percent(pass)} pass.`);
  if (status === "pass") reporter.note?.(reading);
  for (const finding of findings) reporter.note?.(`Warning: ${finding}`);
  const coverage = figures.flatMap(({ level, covered }) => (level === MAIN_LEVEL ? [{ level, covered }] : []));
  const result = { simulations, passed, findings, verdicts: { pass, warn, fail }, coverage };
  reporter.note?.(`${information.status === "warn" ? "Warning: " : ""}${information.reading}`);
  const account = {
    ...draft.content.calibration,
    information: measured && summariseInformation(measured, fit.theta.width),
  };
  const tested = { ...draft, content: { ...draft.content, calibration: account, test: result } };
  const { likelihood } = sections;
  if (likelihood?.status === "warn") reporter.note?.(`Warning: ${likelihood.reading}`);
  if (likelihood?.status !== "fail") return tested;
  reporter.note?.("The likelihood is left out of the bundle, so it serves no correction by importance sampling.");
  return withholdLikelihood(tested, likelihood.reading);
}
