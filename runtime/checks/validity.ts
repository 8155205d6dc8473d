/** Runs the checks on one observation, and weighs what they find. */
import type { Validity } from "../answer.ts";
import type { Calibration } from "../calibration.ts";
import type { Block, Session } from "../engine.ts";
import { listNames } from "../errors.ts";
import type { Manifest } from "../manifest.ts";
import { flatNames } from "../variables.ts";
import { type Finding, type Opinion, weigh } from "./finding.ts";
import { judgeLocal } from "./local.ts";
import { judgeTypicality, sourcesOf } from "./typicality.ts";
import { fractionalFields } from "./whole.ts";

export interface Findings {
  readonly typicality: Finding<Validity["checks"]["typicality"]>;
  readonly local: Finding<Validity["checks"]["local"]>;
  /** The local classifiers' coefficients, and their variance under the null. */
  readonly tilt: Float32Array;
  readonly leverage: number;
}

export type Judge = (inputs: Readonly<Record<string, Block>>, gist: Float32Array) => Promise<Findings>;

function withFractions(finding: Findings["typicality"], fractional: readonly string[]): Findings["typicality"] {
  if (fractional.length === 0) return finding;
  const { figures, verdict, reason = "Check the units." } = finding;
  return {
    figures: { ...figures, fields: [...new Set([...figures.fields, ...fractional])] },
    verdict: verdict === "fail" ? verdict : "warn",
    reason: `The simulator gives only whole numbers for ${listNames(fractional)}, but these data hold fractions. ${reason}`,
  };
}

export function createJudge(checks: Session, manifest: Manifest, calibration: Calibration): Judge {
  const sources = sourcesOf(manifest);
  const names = flatNames(manifest.parameters);
  const { typicality: rulers, whole } = manifest.calibration;
  return async (inputs, gist) => {
    const out = await checks.run({ ...inputs, gist: { data: gist, dims: [1, gist.length] } });
    const evidence = { surprise: out.surprise.data, residual: out.residual.data, fault: out.fault.data[0] };
    const [tilt, leverage] = [out.tilt.data, out.leverage.data[0]];
    return {
      typicality: withFractions(
        judgeTypicality(evidence, rulers, calibration.typicality, sources),
        fractionalFields(manifest.observation, whole, inputs),
      ),
      local: judgeLocal(tilt, leverage, calibration.local, names),
      tilt,
      leverage,
    };
  };
}

/** The command to run next. A model that was trained on a table has no simulator to run it with. */
export function secondOpinion({ provenance }: Manifest, { typicality, local }: Findings): Opinion[] {
  const method = typicality.verdict !== "pass" ? "robust-snl" : local.verdict !== "pass" && "auto";
  const reason = `For a second opinion, run: posterity refine PROBLEM OBSERVATIONS --method ${method}`;
  return method && !provenance.table ? [{ verdict: "pass", reason }] : [];
}

export function validityOf(
  { typicality, local }: Pick<Findings, "typicality" | "local">,
  others: readonly Opinion[] = [],
): Validity {
  // The local classifiers know nothing of observations that the simulator does not produce.
  const { verdict, reasons } = weigh([typicality, ...(typicality.verdict === "fail" ? [] : [local]), ...others]);
  return { verdict, checks: { typicality: typicality.figures, local: local.figures }, reasons };
}
