import { type Answer, type InferOptions, resolveOptions, type Validity } from "./answer.ts";
import { readBundle } from "./bundle.ts";
import { decodeCalibration } from "./calibration.ts";
import { worstVerdict } from "./checks/finding.ts";
import { judgeLocal } from "./checks/local.ts";
import { judgeTypicality } from "./checks/typicality.ts";
import type { Block, Engine } from "./engine.ts";
import { listNames } from "./errors.ts";
import { createGenerator } from "./generator.ts";
import type { Manifest } from "./manifest.ts";
import { summarise } from "./marginal.ts";
import { FILES } from "./names.ts";
import { inputsOf } from "./observation.ts";
import { openGraph, openPosterior } from "./posterior.ts";
import { categoryOf, intervalOf, quantitiesOf } from "./quantities.ts";
import type { Files } from "./source.ts";
import { flatNames, flatten, type Values } from "./variables.ts";

export interface LoadOptions {
  /** Default: onnxruntime-node under Node, and onnxruntime-web elsewhere. */
  readonly engine?: Engine | undefined;
}

export interface Model {
  readonly name: string;
  readonly version: string;
  readonly manifest: Manifest;
  /** Posterior draws, summaries, conformal intervals and a verdict for one observation. */
  infer(observation: Values, options?: InferOptions): Promise<Answer>;
  /** The log posterior density in the parameters' own units; −∞ outside their bounds. */
  logProb(parameters: Values, observation: Values): Promise<number>;
  logProb(parameters: readonly Values[], observation: Values): Promise<Float32Array>;
  /** Frees the engine's memory. The model cannot answer afterwards. */
  release(): Promise<void>;
}

/** Points per engine call, which bounds the engine's memory however many are asked for. */
const CHUNK = 2048;

export async function openModel(source: Files, engine: Engine): Promise<Model> {
  const { manifest, files } = await readBundle(source);
  const calibration = decodeCalibration(files[FILES.calibration], manifest);
  const posterior = await openPosterior(engine, files);
  const checks = await openGraph(engine, files, FILES.checks);
  const { name, version } = manifest;
  const { noise } = manifest.estimator;
  const points = manifest.calibration.referencePoints;
  const quantities = quantitiesOf(manifest);
  const parameterNames = flatNames(manifest.parameters);
  const valueNames = manifest.calibration.digest ?? flatNames(manifest.observation);

  async function draw(context: Block, draws: number, seed: number): Promise<Record<string, Float32Array>> {
    const generator = createGenerator(seed);
    const columns = quantities.map(() => new Float32Array(draws));
    for (let start = 0; start < draws; start += CHUNK) {
      const size = Math.min(CHUNK, draws - start);
      const block = await posterior.sample(context, { data: generator.normals(noise * size), dims: [1, noise, size] });
      for (const [j, column] of columns.entries()) column.set(block.subarray(j * size, (j + 1) * size), start);
    }
    return Object.fromEntries(quantities.map((quantity, j) => [quantity.name, columns[j]]));
  }

  async function judge(inputs: Record<string, Block>, broken: readonly string[]): Promise<Validity> {
    const { surprise, tilt, leverage } = await checks.run(inputs);
    const typicality = judgeTypicality(
      surprise.data,
      manifest.calibration.typicality,
      calibration.typicality,
      valueNames,
    );
    const local = judgeLocal(tilt.data, leverage.data[0], calibration.local, parameterNames);
    // The local classifiers know nothing of observations that the simulator does not produce.
    const findings = typicality.verdict === "fail" ? [typicality] : [typicality, local];
    const reasons = findings.flatMap(({ reason }) => reason ?? []);
    if (broken.length > 0) reasons.push(`Some draws of ${listNames(broken)} are not numbers at this observation.`);
    return {
      verdict: broken.length > 0 ? "fail" : worstVerdict(findings.map(({ verdict }) => verdict)),
      checks: { typicality: typicality.figures, local: local.figures },
      reasons,
    };
  }

  async function infer(values: Values, options: InferOptions = {}): Promise<Answer> {
    const { draws, level, seed } = resolveOptions(options);
    const inputs = inputsOf(manifest.observation, values);
    const context = await posterior.encode(inputs);
    const reference = await posterior.sample(context, { data: calibration.reference, dims: [1, noise, points] });
    const summary: Answer["summary"] = {};
    const intervals: Answer["intervals"] = {};
    const categories: Answer["categories"] = {};
    for (const [j, quantity] of quantities.entries()) {
      const sorted = reference.subarray(j * points, (j + 1) * points).sort();
      if (quantity.labels) {
        categories[quantity.name] = categoryOf(quantity.labels, sorted, calibration.intervals[j], level);
      } else {
        summary[quantity.name] = summarise(sorted);
        intervals[quantity.name] = intervalOf(quantity, sorted, calibration.intervals[j], level);
      }
    }
    const broken = Object.keys(summary).filter((key) => Number.isNaN(summary[key].mean));
    return {
      model: { name, version },
      seed,
      ...(draws > 0 && { samples: await draw(context, draws, seed) }),
      summary,
      intervals,
      ...(quantities.some(({ labels }) => labels) && { categories }),
      validity: await judge(inputs, broken),
    };
  }

  async function logProbs(list: readonly Values[], observation: Values): Promise<Float32Array> {
    if (!posterior.logProb) throw new Error(`The ${manifest.estimator.name} estimator of "${name}" has no density.`);
    const context = await posterior.encode(inputsOf(manifest.observation, observation));
    const row = new Float32Array(parameterNames.length);
    const out = new Float32Array(list.length);
    for (let start = 0; start < list.length; start += CHUNK) {
      const size = Math.min(CHUNK, list.length - start);
      const data = new Float32Array(row.length * size);
      for (let i = 0; i < size; i++) {
        flatten(manifest.parameters, list[start + i], "parameters", row);
        for (let j = 0; j < row.length; j++) data[j * size + i] = row[j];
      }
      out.set(await posterior.logProb(context, { data, dims: [1, row.length, size] }), start);
    }
    return out;
  }

  return {
    name,
    version,
    manifest,
    infer,
    logProb: (async (parameters: Values | readonly Values[], observation: Values) =>
      Array.isArray(parameters)
        ? logProbs(parameters, observation)
        : (await logProbs([parameters as Values], observation))[0]) as Model["logProb"],
    async release() {
      await posterior.release();
      await checks.release();
    },
  };
}
