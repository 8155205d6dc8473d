/** Runs the checks on one observation, and weighs what they find. */

import type { Block } from "../../numerics/rows.ts";
import { listNames } from "../../numerics/values.ts";
import { listPlainStatistics } from "../../problem/observation.ts";
import { flatNames } from "../../problem/variables.ts";
import type { EncodedObservation } from "../answer/amortized.ts";
import type { Validity } from "../answer/answer.ts";
import type { Calibration } from "../bundle/calibration.ts";
import type { Manifest } from "../bundle/manifest.ts";
import { CHECK_PORTS } from "../bundle/names.ts";
import type { Blocks, Session } from "../engines/engine.ts";
import { judgeFailures } from "./failures.ts";
import { combineOpinions, type Finding, type Opinion } from "./finding.ts";
import { judgeRanges, pickCentralProbe } from "./given.ts";
import { judgeInformation } from "./information.ts";
import { judgeLocal } from "./local.ts";
import { suggestStep } from "./next-steps.ts";
import { judgeTypicality } from "./typicality.ts";
import { findFractionalFields } from "./whole.ts";

export interface Findings {
  readonly typicality: Finding<Validity["checks"]["typicality"]>;
  readonly local: Finding<Validity["checks"]["local"]>;
  readonly information: Finding<Validity["checks"]["information"]>;
  /** Whether the posterior lies against parameters where runs failed. */
  readonly failures: Opinion;
  /** Whether the given values lie within their trained range. */
  readonly ranges: Opinion;
  /** The local classifiers' coefficients, and their variance under the null. */
  readonly coefficients: Float32Array;
  readonly leverage: number;
}

export type Judge = (encoded: EncodedObservation) => Promise<Findings>;

function addFractionWarning(finding: Findings["typicality"], fractional: readonly string[]): Findings["typicality"] {
  if (fractional.length === 0) return finding;
  const { figures, verdict, reason = "Check the units." } = finding;
  return {
    figures: { ...figures, fields: [...new Set([...figures.fields, ...fractional])] },
    verdict: verdict === "fail" ? verdict : "warn",
    reason: `The simulator gives only whole numbers for ${listNames(fractional)}, but these data hold fractions. ${reason}`,
  };
}

export function runChecks(
  checks: Session,
  { calibration }: Manifest,
  { inputs, moments, probes }: EncodedObservation,
): Promise<Blocks> {
  const asRow = (data: Float32Array): Block => ({ data, dims: [1, data.length] });
  const draw = calibration.given && { draw: asRow(pickCentralProbe(probes, moments)) };
  return checks.run({ ...inputs, [CHECK_PORTS.moments]: asRow(moments), ...draw });
}

export function createJudge(checks: Session, manifest: Manifest, calibration: Calibration, emulator?: Session): Judge {
  const sources = manifest.calibration.given?.statistics ?? [
    ...listPlainStatistics(manifest.observation),
    ...manifest.calibration.moments,
  ];
  const names = flatNames(manifest.parameters);
  return async (encoded) => {
    const { inputs } = encoded;
    const out = await runChecks(checks, manifest, encoded);
    const surprisal = out[CHECK_PORTS.surprisal].data;
    const evidence = { surprisal, residual: out.residual.data, fault: out.fault.data[0] };
    const scored = judgeTypicality(evidence, manifest.calibration.typicality, calibration.typicality, sources);
    const typicality = addFractionWarning(scored, findFractionalFields(manifest, inputs));
    const [coefficients, leverage] = [out[CHECK_PORTS.coefficients].data, out.leverage.data[0]];
    const local = judgeLocal(coefficients, leverage, calibration.local, names);
    const information = await judgeInformation(manifest, encoded, emulator);
    const [failures, ranges] = [judgeFailures(manifest, encoded), judgeRanges(manifest, inputs)];
    return { typicality, local, information, failures, ranges, coefficients, leverage };
  };
}

/** The second opinion to get. A model that was trained on a table has no simulator to run it with. */
export function suggestRefine(
  { provenance }: Manifest,
  { typicality, local, information, ranges }: Findings,
): Opinion[] {
  const step =
    typicality.verdict !== "pass" && ranges.verdict === "pass"
      ? "robust"
      : combineOpinions([local, information, ranges]).verdict !== "pass" && "refine";
  return step && !provenance.table ? [suggestStep(step)] : [];
}

export function combineVerdicts(
  { typicality, local, information, failures, ranges }: Findings,
  others: readonly Opinion[] = [],
): Validity {
  // The other two know nothing of observations that the simulator does not produce.
  const checks = typicality.verdict === "fail" ? [typicality] : [typicality, local, information];
  // Far outside the trained range the checks extrapolate too, and would only blame the data.
  const { verdict, reasons } = combineOpinions([
    ranges,
    ...(ranges.verdict === "fail" ? [] : checks),
    failures,
    ...others,
  ]);
  return {
    verdict,
    checks: { typicality: typicality.figures, local: local.figures, information: information.figures },
    reasons,
  };
}

export function addOpinions(validity: Validity, opinions: readonly Opinion[] = []): Validity {
  const { verdict, reasons } = combineOpinions([{ verdict: validity.verdict }, ...opinions]);
  return { ...validity, verdict, reasons: [...validity.reasons, ...reasons] };
}
