/** The calibrate stage: conformal thresholds, the predictive bands, the checks and, for a set, its repair. */

import { hasGiven } from "../../problem/given.ts";
import { openPosterior } from "../../runtime/answer/posterior.ts";
import { encodeCalibration } from "../../runtime/bundle/calibration.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { Exported } from "../export/export.ts";
import type { Draft } from "../export/seal.ts";
import { findStandalone } from "../fit/estimators/registry.ts";
import type { Fit } from "../fit/fit.ts";
import type { Training } from "../fit/prepare.ts";
import { findResidualModel } from "./given/typicality.ts";
import { calibratePosterior } from "./posterior.ts";
import { calibratePredictive } from "./predictive.ts";
import { MOST_CONTAMINATION } from "./repair/contaminate.ts";
import { findRepairableSet, fitRepair } from "./repair/repair.ts";

export async function calibrateModel(
  { engine, settings }: Training,
  fit: Fit,
  { content, files }: Exported,
): Promise<Draft> {
  const { schema, preprocessing, simulations, estimator } = fit;
  const shared = { engine, schema, preprocessing, seed: settings.seed, reporter: settings.reporter };
  const residualModel = hasGiven(schema.observation)
    ? await findResidualModel(
        { ...shared, pairs: simulations.fit, effort: settings.effort, checkpoints: undefined },
        "tried" in estimator ? estimator.tried : undefined,
      )
    : undefined;
  const posterior = await openPosterior(engine, files);
  const { checks, arrays, account } = await calibratePosterior({
    ...shared,
    posterior,
    residualModel,
    noise: estimator.noise,
    isJoint: estimator.capabilities.jointDraws,
    isSlow: findStandalone(estimator.name)?.isSlow,
    encoderCost: estimator.encoderCost,
    fitted: simulations.fit.x,
    pairs: simulations.calibration,
    clusters: simulations.calibrationClusters,
  }).finally(posterior.release);
  const set = findRepairableSet(schema);
  // A set with given values is repaired by its residuals, which the checks' graph gives already.
  const trimming = set?.records.fields.some(({ given }) => given)
    ? { set: set.name, noise: estimator.noise, mostMissing: MOST_CONTAMINATION, trims: true }
    : undefined;
  const repair =
    set && !trimming ? await fitRepair(set, shared, simulations.fit, simulations.calibration.x) : undefined;
  const calibration = encodeCalibration({ ...arrays, contamination: repair?.scores ?? arrays.contamination });
  const { corrections, provenance, ...rest } = content;
  return calibratePredictive(shared, simulations, {
    content: {
      ...rest,
      calibration: account,
      corrections: { ...corrections, repair: trimming ?? repair?.account },
      provenance,
    },
    files: { ...files, ...repair?.files, [FILES.checks]: checks, [FILES.calibration]: calibration },
  });
}
