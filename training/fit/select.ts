import type { Engine } from "../../runtime/engine.ts";
import { ESTIMATORS } from "../estimators/registry.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Reporter } from "../progress.ts";
import type { Pairs } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { buildNetwork, type Network } from "./network.ts";
import type { Candidate } from "./plan.ts";
import { type Fitted, holdOut, minimise } from "./run.ts";

export interface Trained extends Fitted {
  readonly candidate: Candidate;
  readonly network: Network;
}

export interface SelectOptions {
  readonly engine: Engine;
  readonly candidates: readonly Candidate[];
  readonly preprocessing: Preprocessing;
  readonly pairs: Pairs;
  readonly seed: number;
  readonly penalty?: number;
  readonly reporter: Reporter;
}

const describe = ({ style, estimator }: Candidate): string => `${style} ${estimator}`;

/** Fits the candidates in turn, and keeps the one that validates best. */
export async function fitBest({
  engine,
  candidates,
  preprocessing,
  pairs,
  seed,
  penalty,
  reporter,
}: SelectOptions): Promise<Trained> {
  const { observation, parameters, observe } = preprocessing;
  const { collections } = observation;
  const digests = await observation.digestRows(pairs.x);
  const features = await mapRows(engine, [digests], (digest) => observe(digest).features);
  const tables = [await parameters.targets(pairs.theta, digests, (digest) => observe(digest).guess), features];
  for (const i of collections.keys()) {
    tables.push(
      await mapRows(engine, [pairs.x], (rows) =>
        observation.records(observation.fromRows(rows))[i].reshape([-1, rows.shape[1] as number]),
      ),
    );
  }
  const data = holdOut(tables);
  const tried: Trained[] = [];
  const bestSoFar = (): Trained =>
    tried.reduce((best, each) => (each.validationLoss < best.validationLoss ? each : best));
  for (const candidate of candidates) {
    if (!candidate.always && !tried[0].overfits) continue;
    const { estimator, architecture, schedule } = candidate;
    const sizes = { parameters, features: features.width, collections };
    const network = buildNetwork({ estimator: ESTIMATORS[estimator], architecture, ...sizes, seed, penalty });
    const fitted = await minimise({
      engine,
      objective: network,
      ...data,
      schedule,
      seed,
      rival: tried.length > 0 ? bestSoFar().validationLoss : undefined,
      onStep: (step) => reporter.progress?.(`Fitting ${describe(candidate)}`, step, schedule.steps),
    });
    reporter.note?.(
      `Fitted ${describe(candidate)}: validation loss ${fitted.validationLoss.toFixed(3)}, best at step ${fitted.step} of ${schedule.steps}.`,
    );
    if (fitted.diverged) reporter.note?.("Warning: that fit later diverged, so it was cut short.");
    tried.push({ ...fitted, candidate, network });
  }
  const best = bestSoFar();
  const why = tried.length > 1 ? "it validated best" : "it did not overfit";
  reporter.note?.(`Chose ${describe(best.candidate)}, with ${best.network.weights.size} weights, because ${why}.`);
  return best;
}
