/** The export stage: the fitted networks as ONNX graphs, and the manifest's account of them. */

import type { Graphs } from "../../runtime/answer/posterior.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import type { Fit } from "../fit/fit.ts";
import type { Training } from "../fit/prepare.ts";
import { describeSchema } from "../problem/describe.ts";
import { RELEASE } from "../release.ts";
import { describeEmulator, exportEmulator } from "./emulator.ts";
import { exportDerived, exportPosterior } from "./graphs.ts";
import { exportLikelihood } from "./likelihood.ts";
import type { Draft } from "./seal.ts";

export interface Exported {
  readonly content: Omit<Draft["content"], "calibration">;
  readonly files: Graphs;
}

function exportEstimator({ schema, estimator, preprocessing }: Fit): Graphs {
  if ("graphs" in estimator) return estimator.graphs;
  const { posterior, emulator } = estimator;
  const { observation, parameters, state } = preprocessing;
  const { standard } = parameters;
  return {
    ...exportPosterior(schema, observation, posterior),
    ...(emulator && standard && { [FILES.emulator]: exportEmulator(schema, observation, standard, emulator) }),
    ...(schema.derived.length > 0 && { [FILES.derived]: exportDerived(schema) }),
    [FILES.preprocessing]: new TextEncoder().encode(JSON.stringify(state)),
  };
}

export function exportModel({ settings }: Training, fit: Fit): Exported {
  const { seed, effort, coveragePenalty, reporter } = settings;
  const { schema, simulations, estimator, warmStart } = fit;
  const { name, noise, passes, capabilities } = estimator;
  const { stream, levels, origin } = simulations;
  const likelihood = schema.logLikelihood && capabilities.density ? exportLikelihood(schema) : undefined;
  if (schema.logLikelihood && !likelihood)
    reporter.note?.("Warning: this estimator has no density, so the likelihood is not used.");
  const emulator = "emulator" in estimator ? estimator.emulator : undefined;
  const gaps = schema.observation.flatMap((field) => field.records?.fields ?? [field]).some(({ optional }) => optional);
  const cheap = levels && [levels.base, ...levels.pairs.slice(0, -1).map(([fine]) => fine)];
  const content = {
    ...describeSchema(schema),
    estimator: { name, noise, passes, capabilities: { ...capabilities, gaps } },
    emulator: emulator && describeEmulator(emulator),
    comparison: schema.comparison && [...schema.comparison],
    corrections: { importance: likelihood?.account },
    provenance: {
      posterity: RELEASE,
      seed,
      simulations: stream?.rows ?? simulations.fit.x.count,
      effort,
      coveragePenalty: coveragePenalty || undefined,
      ...estimator.provenance,
      ...origin,
      cheapSimulations: cheap?.map(({ x }) => x.count),
      warmStart: warmStart?.manifest.version,
    },
  };
  return { content, files: { ...exportEstimator(fit), ...(likelihood && { [FILES.likelihood]: likelihood.graph }) } };
}
