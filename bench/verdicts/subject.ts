/** A shipped model's network, calibrated afresh, so that a benchmark can bend it first. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Pairs } from "../../numerics/rows.ts";
import { buildSchema } from "../../problem/define.ts";
import { Layout } from "../../problem/layout.ts";
import type { Problem } from "../../problem/problem.ts";
import type { Values } from "../../problem/variables.ts";
import { encodeObservation } from "../../runtime/answer/amortized.ts";
import type { Validity } from "../../runtime/answer/answer.ts";
import { openPosterior, type Posterior } from "../../runtime/answer/posterior.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { FILES } from "../../runtime/bundle/names.ts";
import { combineVerdicts, createJudge } from "../../runtime/checks/validity.ts";
import { nodeEngine } from "../../runtime/node.ts";
import { calibratePosterior } from "../../training/calibrate/posterior.ts";
import { fitPreprocessing } from "../../training/fit/preprocess/preprocess.ts";
import { addGaps } from "../../training/simulate/gaps.ts";
import { simulate } from "../../training/simulate/simulate.ts";
import { openStream } from "../../training/streams.ts";

export const engine = await nodeEngine();

export interface Subject {
  readonly problem: Problem;
  readonly manifest: Manifest;
  readonly posterior: Posterior;
  readonly layout: Layout;
  /** Fresh simulations, with gaps as in training. */
  simulate(count: number, seed: number): Promise<Pairs>;
}

export async function openSubject(name: string): Promise<Subject> {
  const problem: Problem = (await import(`../../models/${name}/problem.ts`)).default;
  const folder = join("models", name, "versions", readFileSync(join("models", name, "current"), "utf8").trim());
  const graphs = [FILES.encoder, FILES.sampler, FILES.density].map((file) => [file, readFileSync(join(folder, file))]);
  const layout = new Layout(buildSchema(problem).observation);
  return {
    problem,
    layout,
    manifest: JSON.parse(readFileSync(join(folder, "manifest.json"), "utf8")),
    posterior: await openPosterior(engine, Object.fromEntries(graphs)),
    async simulate(count, seed) {
      const pairs = await simulate(problem, { count, seed, purpose: "check" });
      addGaps(layout, pairs.x, openStream(seed, "gaps", 3));
      return pairs;
    },
  };
}

/** Calibrates on 10,000 simulations, as `train` does by default. The typicality check learns from `rows` more. */
export async function recalibrated(
  subject: Subject,
  posterior: Posterior,
  rows: number,
): Promise<(observation: Values) => Promise<Validity>> {
  const schema = buildSchema(subject.problem);
  const fitted = await subject.simulate(rows, 101);
  const { checks, arrays, account } = await calibratePosterior({
    engine,
    schema,
    preprocessing: await fitPreprocessing(engine, schema, fitted),
    posterior,
    noise: subject.manifest.estimator.noise,
    fitted: fitted.x,
    pairs: await subject.simulate(10_000, 102),
    seed: 1,
    reporter: {},
  });
  const manifest = { ...subject.manifest, calibration: account };
  const calibration = { ...arrays, contamination: new Float32Array() };
  const judge = createJudge(await engine.open(checks), manifest, calibration);
  return async (observation) => {
    const encoded = await encodeObservation(manifest, posterior, calibration, observation);
    return combineVerdicts(await judge(encoded));
  };
}
