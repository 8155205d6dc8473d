import type { Engine } from "../../runtime/engine.ts";
import { ESTIMATORS } from "../estimators/registry.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import type { Reporter } from "../progress.ts";
import type { Pairs } from "../rows.ts";
import { mapRows } from "../trace/map-rows.ts";
import { buildNetwork, type Network } from "./network.ts";
import type { Candidate } from "./plan.ts";
import { type Fitted, holdOut, type Run, startRun } from "./run.ts";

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
  readonly reporter: Reporter;
}

/** The share of its schedule that each rival runs before one is chosen. */
const TRIAL = 0.2;

const describe = ({ estimator, size }: Candidate): string => `${estimator} on ${size.blocks} blocks of width ${size.width}`;

/** Fits the candidates side by side for a while, and then finishes the one that validates best. */
export async function fitBest({ engine, candidates, preprocessing, pairs, seed, reporter }: SelectOptions): Promise<Trained> {
  const features = await mapRows(engine, [pairs.x], (x) => preprocessing.observe(x).features);
  const targets = await mapRows(engine, [pairs.theta, pairs.x], (theta, x) =>
    preprocessing.forward(theta.expandDims(2), preprocessing.observe(x).guess).value.squeeze([2]),
  );
  const data = holdOut([targets, features]);
  const rivals: { candidate: Candidate; network: Network; run: Run; loss: number }[] = [];
  try {
    for (const candidate of candidates) {
      const { estimator, size, schedule } = candidate;
      const network = buildNetwork({ estimator: ESTIMATORS[estimator], size, parameters: targets.width, features: features.width, seed });
      const rival = { candidate, network, run: await startRun({ engine, objective: network, ...data, schedule, seed }), loss: 0 };
      rivals.push(rival);
      if (candidates.length === 1) break;
      const steps = Math.ceil(TRIAL * schedule.steps);
      const trial = await rival.run.advance(TRIAL, (step) => reporter.progress?.(`Trying ${describe(candidate)}`, Math.min(step, steps), steps));
      rival.loss = trial.validationLoss;
    }
    const { candidate, network, run } = rivals.reduce((best, rival) => (rival.loss < best.loss ? rival : best));
    if (rivals.length > 1) {
      const losses = rivals.map((rival) => `${describe(rival.candidate)}: ${rival.loss.toFixed(3)}`);
      reporter.note?.(`Chose ${describe(candidate)}, by validation loss after a trial (${losses.join("; ")}).`);
    }
    const fitted = await run.advance(1, (step) => reporter.progress?.(`Fitting ${candidate.estimator}`, step, candidate.schedule.steps));
    if (!Number.isFinite(fitted.validationLoss)) {
      throw new Error("Training gave no finite validation loss. Look for extreme values in the simulations.");
    }
    reporter.note?.(
      `Fitted ${describe(candidate)} (${network.weights.size} weights): validation loss ${fitted.validationLoss.toFixed(3)} at step ${fitted.step}.`,
    );
    return { ...fitted, candidate, network };
  } finally {
    for (const { run } of rivals) await run.release();
  }
}
