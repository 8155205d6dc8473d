/** problem → simulate → fit → export → calibrate → check → publish ⇒ bundle */
import type { Schema } from "../problem/schema.ts";
import type { Bundle } from "../runtime/bundle/bundle.ts";
import { calibrateModel } from "./calibrate/calibrate.ts";
import { testModel } from "./check/self-test.ts";
import { exportModel } from "./export/export.ts";
import { exportLikelihood } from "./export/likelihood.ts";
import { seal } from "./export/seal.ts";
import { fitModel } from "./fit/fit.ts";
import { prepareFit, type Training } from "./fit/prepare.ts";
import type { Settings } from "./fit/settings.ts";
import { checkDerived } from "./problem/derived.ts";
import type { Simulations } from "./simulate/supply.ts";

/** Runs every step that can refuse the problem first, so that a mistake costs no simulations. */
function prepareProblem(schema: Schema, settings: Settings): Promise<Training> {
  checkDerived(schema);
  if (schema.logLikelihood) exportLikelihood(schema);
  return prepareFit(schema, settings);
}

/** The last stage, `publishBundle`, is left to the caller, who knows where the bundle goes. */
export async function buildBundle(
  declared: Schema,
  settings: Settings,
  simulate: (training: Training) => Promise<Simulations>,
  rescale?: () => Promise<Schema>,
): Promise<Bundle> {
  const prepared = await prepareProblem(declared, settings);
  const schema = (await rescale?.()) ?? declared;
  // Only now is it known whether the likelihood reads a value that float32 cannot hold.
  if (schema !== declared && schema.logLikelihood) exportLikelihood(schema);
  const training = { ...prepared, schema };
  const simulations = await simulate(training);
  const fit = await fitModel(training, simulations);
  const exported = exportModel(training, fit);
  const calibrated = await calibrateModel(training, fit, exported);
  const checked = await testModel(training, fit, calibrated);
  await fit.checkpoints?.clear();
  return seal(checked);
}
