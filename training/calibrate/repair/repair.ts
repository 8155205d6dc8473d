/**
 * Trains what `runtime/corrections/repair.ts` runs: minimum-distance summaries (Khoo, Prangle, Liu and Beaumont 2026).
 * The summary of a set whose records have mean features z̄ is the s that minimises ‖μ(s) − z̄‖².
 *
 * The paper hands the repaired summary to the original posterior network. Ours has no short summary to repair, and a
 * robust summary is less precise than the one that it replaces, so the original widths would be too narrow. So the
 * summary is a point in parameter space, and a small posterior of its own is trained on what the minimisation finds
 * in contaminated simulations.
 */

import * as tf from "@tensorflow/tfjs";
import {
  createRows,
  getColumn,
  getRow,
  joinRows,
  mapChunks,
  type Pairs,
  pickRows,
  type Rows,
  range,
  slicePairs,
  sliceRows,
  toBlock,
} from "../../../numerics/rows.ts";
import { computeQuantiles } from "../../../numerics/statistics.ts";
import { type Collection, listCollections } from "../../../problem/observation.ts";
import { type Random, wrapGenerator } from "../../../problem/random.ts";
import type { Schema } from "../../../problem/schema.ts";
import { countValues } from "../../../problem/variables.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { FILES } from "../../../runtime/bundle/names.ts";
import { type Closest, type Embedded, findClosestSummaries } from "../../../runtime/corrections/minimum-distance.ts";
import { exportPosterior } from "../../export/graphs.ts";
import { pool } from "../../fields/kind.ts";
import { repairCandidate } from "../../fit/candidates.ts";
import { directPosterior } from "../../fit/posterior.ts";
import { fitPreprocessing } from "../../fit/preprocess/preprocess.ts";
import { openSelection } from "../../fit/select.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { rowsToTensor } from "../../tensors/ops.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import { OBSERVATIONS } from "../../tensors/tracer/axes.ts";
import { trace } from "../../tensors/tracer/trace.ts";
import type { ProblemContext } from "../auxiliary.ts";
import { contaminate } from "./contaminate.ts";
import { fitEmbedding, type SetFeatures, traceDistance } from "./embedding.ts";
import { createFourierFeatures, FEATURES } from "./features.ts";

export interface Repair {
  readonly files: Record<string, Uint8Array>;
  /** Ascending scores of the alarm on clean sets. */
  readonly scores: Float32Array;
  readonly account: NonNullable<Manifest["corrections"]["repair"]>;
}

/** Only a set that can hold this many records gets a repair, which rests on their mean features. */
const LEAST_RECORDS = 10;
/** Caps on the time, since every record costs a sine for each feature. `sampled` records set the kernel's bandwidth. */
const MOST = { records: 5e6, sets: 20_000, alarmSets: 4000, sampled: 200_000 };
/** How many records are averaged in one engine call, and how many sets are repaired in one. */
const CHUNK = { records: 1000, sets: 64 };
/** Simulated parameters that the minimisation may start from. */
const STARTS = 128;
/** Foreign records, which may lie past the simulated range by `margin` of it. */
const OUTLIERS = { count: 4000, margin: 0.1 };
/** `mostMissing` is this quantile over the contaminated simulations, beyond which the repair has not been trained. */
const MISSING_QUANTILE = 0.998;

/** The one set that can be repaired, if the observation has it. */
export function findRepairableSet({ observation }: Schema): Collection | undefined {
  const [only, ...others] = listCollections(observation);
  return others.length === 0 && only?.records.kind === "set" && only.records.max >= LEAST_RECORDS ? only : undefined;
}

/** Simulated records, and as many again with one or all values anywhere in and around their range. */
function drawOutliers(records: Rows, random: Random): Rows {
  const indices = range(OUTLIERS.count).map(() => random.integer(0, records.count - 1));
  const outliers = pickRows(records, indices);
  const ranges = range(records.width).map((j) => computeQuantiles(getColumn(records, j), [0, 1]));
  for (let i = 0; i < outliers.count / 2; i++) {
    for (const [j, [low, high]] of ranges.entries())
      if (i % 2 === 0 || j === (i >> 1) % records.width)
        getRow(outliers, i)[j] = low + (high - low) * random.uniform(-OUTLIERS.margin, 1 + OUTLIERS.margin);
  }
  return outliers;
}

/** The observations in `calibration` played no part in fitting, and set the alarm. */
export async function fitRepair(
  set: Collection,
  context: ProblemContext,
  fitted: Pairs,
  calibration: Rows,
): Promise<Repair> {
  const { engine, schema, preprocessing, seed, reporter } = context;
  const { observation, layout } = preprocessing;
  const most = Math.min(MOST.sets, Math.ceil(MOST.records / set.records.max));
  const { theta, x } = slicePairs(fitted, 0, most);
  const random = wrapGenerator(openStream(seed, "faults", 1));
  const plain = countValues(layout.plain);

  const padded = await mapRows(engine, [sliceRows(x, 0, Math.ceil(MOST.sampled / set.records.max))], (rows) =>
    observation.records(observation.fromRows(rows))[0].transpose([1, 0, 2]).reshape([-1, OBSERVATIONS]),
  );
  const slots = createRows(padded.count * set.records.max, padded.width / set.records.max, padded.data);
  const filled = range(slots.count).filter((i) => getRow(slots, i)[0] === 1);
  const records = await mapRows(engine, [pickRows(slots, filled)], (values) => values.slice([1]));
  const featurise = createFourierFeatures(records, openStream(seed, "features"));

  /** The summary statistics start with the plain values and the set's size, none of which a bad record can change. */
  function describeSets(observed: readonly tf.Tensor[]): Record<keyof SetFeatures, tf.Tensor> {
    const [all] = observation.records(observed);
    const isRecord = all.slice([0], [1]);
    return {
      features: pool(featurise(all.slice([1])), isRecord),
      given: observation.scale(observation.statistics(observed)).clipped.slice([0], [plain + 1]),
      size: isRecord.sum(1),
    };
  }
  const averagingGraph = trace(observation.inputShapes, (inputs) => ({
    all: tf.concat(Object.values(describeSets(observation.fromInputs(inputs)))).transpose(),
  }));
  const averaging = await engine.open(averagingGraph);
  async function averageSets(rows: Rows): Promise<SetFeatures> {
    const all = await mapChunks(rows, Math.ceil(CHUNK.records / set.records.max), async (chunk, start) => {
      reporter.progress?.("Averaging the records", start + chunk.count, rows.count);
      return (await averaging.run(layout.inputs(chunk))).all.data;
    });
    const takeColumns = (start: number, size: number): Promise<Rows> =>
      mapRows(engine, [all], (each) => each.slice([start], [size]));
    const [features, given] = [await takeColumns(0, FEATURES), await takeColumns(FEATURES, plain + 1)];
    return { features, given, size: await takeColumns(all.width - 1, 1) };
  }
  const clean = await averageSets(x);
  const heldOut = await averageSets(sliceRows(calibration, 0, Math.min(most, MOST.alarmSets)));
  await averaging.release();

  const scaleTheta = fitScaling(theta);
  const summaries = await mapRows(engine, [theta], (values) => scaleTheta(values).clipped);
  const embed = await fitEmbedding(context, summaries, clean);

  const [starts, startsGiven] = [summaries, clean.given].map((rows) => sliceRows(rows, 0, STARTS));
  const startMeans = await mapRows(engine, [starts, startsGiven], (s, given) => embed(s, given.zerosLike()).mean);
  /** The start whose own mean features are nearest. Those are a fixed table, whatever is `given`. */
  function chooseStart(features: tf.Tensor): tf.Tensor {
    const means = rowsToTensor(startMeans);
    const nearness = tf.matMul(means, features).sub(means.square().sum(1, true).mul(0.5));
    const chosen = tf.cast(nearness.equal(nearness.max(0, true)), "float32");
    return tf.matMul(rowsToTensor(starts), chosen.div(chosen.sum(0, true)), true);
  }
  const featuresGraph = trace(observation.inputShapes, (inputs) => {
    const seen = describeSets(observation.fromInputs(inputs));
    const all = Object.entries({ ...seen, start: chooseStart(seen.features) });
    return Object.fromEntries(all.map(([name, values]) => [name, values.transpose()]));
  });
  const embeddingGraph = trace(
    { summary: [OBSERVATIONS, theta.width], given: [OBSERVATIONS, plain + 1], features: [OBSERVATIONS, FEATURES] },
    ({ summary, given, features }) =>
      traceDistance(embed(summary.transpose(), given.transpose()), features.transpose()),
  );

  const embedding = await engine.open(embeddingGraph);
  async function findClosest({ features, given, size }: SetFeatures): Promise<Closest[]> {
    const tables = { features, given, size, start: await mapRows(engine, [features], chooseStart) };
    const found: Closest[] = [];
    for (let at = 0; at < features.count; at += CHUNK.sets) {
      const end = at + CHUNK.sets;
      const blocks = Object.entries(tables).map(([name, rows]) => [name, toBlock(sliceRows(rows, at, end))]);
      found.push(await findClosestSummaries(embedding, Object.fromEntries(blocks) as Embedded));
      reporter.progress?.("Repairing simulated sets", at, features.count);
    }
    return found;
  }
  const outliers = await mapRows(engine, [drawOutliers(records, random)], featurise);
  const repaired = await findClosest({ ...clean, features: contaminate(clean.features, outliers, random) });
  const scores = Float32Array.from((await findClosest(heldOut)).flatMap(({ score }) => [...score])).sort();
  await embedding.release();

  const conditions = joinRows(repaired.map(({ condition: { data, dims } }) => createRows(dims[0], dims[1], data)));
  const small: Schema = { ...schema, observation: [{ name: "condition", length: conditions.width }] };
  const pairs = { theta, x: conditions };
  const prepared = await fitPreprocessing(engine, small, pairs);
  const relabelled: Reporter = {
    progress: (_, done, total) => reporter.progress?.("Fitting the repaired posterior", done, total),
  };
  const options = { engine, preprocessing: prepared, simulations: { fit: pairs }, seed, reporter: relabelled };
  const selection = await openSelection(options);
  const posterior = directPosterior(prepared, await selection.fit(repairCandidate(theta.count)));
  const graphs = exportPosterior(small, prepared.observation, posterior);
  const files = {
    [FILES.features]: featuresGraph,
    [FILES.embedding]: embeddingGraph,
    [FILES.repairEncoder]: graphs[FILES.encoder],
    [FILES.repairSampler]: graphs[FILES.sampler],
  };
  const allMissing = repaired.flatMap(({ missing }) => [...missing]);
  const [mostMissing] = computeQuantiles(allMissing, [MISSING_QUANTILE]);
  return { files, scores, account: { set: set.name, noise: posterior.noise, mostMissing } };
}
