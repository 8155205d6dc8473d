/**
 * Trains what `runtime/corrections/repair.ts` runs.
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
import { type Random, randomFrom } from "../../../problem/random.ts";
import type { Schema } from "../../../problem/schema.ts";
import { countValues } from "../../../problem/variables.ts";
import type { Manifest } from "../../../runtime/bundle/manifest.ts";
import { FILES } from "../../../runtime/bundle/names.ts";
import { type Closest, closestSummaries, type Embedded } from "../../../runtime/corrections/minimum-distance.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { exportPosterior } from "../../export/graphs.ts";
import { pool } from "../../fields/kind.ts";
import { repairCandidate } from "../../fit/candidates.ts";
import { directPosterior } from "../../fit/posterior.ts";
import { fitPreprocessing, type Preprocessing } from "../../fit/preprocess/preprocess.ts";
import { openSelection } from "../../fit/select.ts";
import type { Reporter } from "../../progress.ts";
import { openStream } from "../../streams.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { rowsToTensor } from "../../tensors/ops.ts";
import { fitScaling } from "../../tensors/scaling.ts";
import { OBSERVATIONS } from "../../tensors/tracer/axes.ts";
import { trace } from "../../tensors/tracer/trace.ts";
import { contaminated } from "./contaminate.ts";
import { distanceTerms, fitEmbedding } from "./embedding.ts";
import { FEATURES, fourierFeatures } from "./features.ts";

export interface RepairOptions {
  readonly engine: Engine;
  readonly schema: Schema;
  readonly preprocessing: Preprocessing;
  readonly fitted: Pairs;
  /** Observations that played no part in fitting, for the alarm. */
  readonly calibration: Rows;
  readonly seed: number;
  readonly reporter: Reporter;
}

export interface Repair {
  readonly files: Record<string, Uint8Array>;
  /** Ascending scores of the alarm on clean sets. */
  readonly scores: Float32Array;
  readonly account: NonNullable<Manifest["corrections"]["repair"]>;
}

const LEAST_RECORDS = 10;
/** Every record costs a sine for each feature, so this many bound the time. */
const MOST_RECORDS = 5e6;
const MOST_SETS = 20_000;
const MOST_ALARM_SETS = 4000;
const STARTS = 128;

/** The one set that can be repaired, if the observation has it. */
export function repairable({ observation }: Schema): Collection | undefined {
  const [only, ...others] = listCollections(observation);
  return others.length === 0 && only?.records.kind === "set" && only.records.max >= LEAST_RECORDS ? only : undefined;
}

/** Simulated records, and as many again with one or all values anywhere in and around their range. */
function straysOf(records: Rows, random: Random): Rows {
  const strays = pickRows(
    records,
    range(4000).map(() => random.integer(0, records.count - 1)),
  );
  const ranges = range(records.width).map((j) => computeQuantiles(getColumn(records, j), [0, 1]));
  for (let i = 0; i < strays.count / 2; i++) {
    for (const [j, [low, high]] of ranges.entries())
      if (i % 2 === 0 || j === (i >> 1) % records.width)
        getRow(strays, i)[j] = low + (high - low) * random.uniform(-0.1, 1.1);
  }
  return strays;
}

export async function fitRepair(set: Collection, options: RepairOptions): Promise<Repair> {
  const { engine, schema, preprocessing, seed, reporter } = options;
  const { observation, layout } = preprocessing;
  const most = Math.min(MOST_SETS, Math.ceil(MOST_RECORDS / set.records.max));
  const { theta, x } = slicePairs(options.fitted, 0, most);
  const random = randomFrom(openStream(seed, "faults", 1));
  const plain = countValues(layout.plain);

  const padded = await mapRows(engine, [sliceRows(x, 0, Math.ceil(200_000 / set.records.max))], (rows) =>
    observation.records(observation.fromRows(rows))[0].transpose([1, 0, 2]).reshape([-1, OBSERVATIONS]),
  );
  const shown = createRows(padded.count * set.records.max, padded.width / set.records.max, padded.data);
  const real = pickRows(
    shown,
    range(shown.count).filter((i) => getRow(shown, i)[0] === 1),
  );
  const records = await mapRows(engine, [real], (values) => values.slice([1]));
  const featuresOf = fourierFeatures(records, openStream(seed, "features"));

  /** The digest starts with the plain values and then the set's size, none of which a bad record can touch. */
  function observe(observed: readonly tf.Tensor[]): Record<"features" | "given" | "size", tf.Tensor> {
    const [all] = observation.records(observed);
    const isRecord = all.slice([0], [1]);
    return {
      features: pool(featuresOf(all.slice([1])), isRecord),
      given: observation.scale(observation.statistics(observed)).held.slice([0], [plain + 1]),
      size: isRecord.sum(1),
    };
  }
  const lookSession = await engine.open(
    trace(observation.inputShapes, (inputs) => ({
      all: tf.concat(Object.values(observe(observation.fromInputs(inputs)))).transpose(),
    })),
  );
  async function look(rows: Rows): Promise<Record<"features" | "given" | "sizes", Rows>> {
    const all = await mapChunks(rows, Math.ceil(1000 / set.records.max), async (chunk, start) => {
      reporter.progress?.("Averaging the records", start + chunk.count, rows.count);
      return (await lookSession.run(layout.inputs(chunk))).all.data;
    });
    const part = (start: number, size: number): Promise<Rows> =>
      mapRows(engine, [all], (each) => each.slice([start], [size]));
    return {
      features: await part(0, FEATURES),
      given: await part(FEATURES, plain + 1),
      sizes: await part(all.width - 1, 1),
    };
  }
  const clean = await look(x);
  const heldOut = await look(sliceRows(options.calibration, 0, Math.min(most, MOST_ALARM_SETS)));
  await lookSession.release();

  const scaleTheta = fitScaling(theta);
  const summaries = await mapRows(engine, [theta], (values) => scaleTheta(values).held);
  const embed = await fitEmbedding(engine, { ...clean, summaries }, seed, reporter);

  /** The simulated parameters whose own mean features are nearest. They are a fixed table, whatever is `given`. */
  const starts = sliceRows(summaries, 0, STARTS);
  const startMeans = await mapRows(
    engine,
    [starts, sliceRows(clean.given, 0, STARTS)],
    (s, given) => embed(s, given.zerosLike()).mean,
  );
  function startOf(features: tf.Tensor): tf.Tensor {
    const means = rowsToTensor(startMeans);
    const nearness = tf.matMul(means, features).sub(means.square().sum(1, true).mul(0.5));
    const chosen = tf.cast(nearness.equal(nearness.max(0, true)), "float32");
    return tf.matMul(rowsToTensor(starts), chosen.div(chosen.sum(0, true)), true);
  }
  const featuresGraph = trace(observation.inputShapes, (inputs) => {
    const seen = observe(observation.fromInputs(inputs));
    const all = Object.entries({ ...seen, start: startOf(seen.features) });
    return Object.fromEntries(all.map(([name, values]) => [name, values.transpose()]));
  });
  const embeddingGraph = trace(
    { summary: [OBSERVATIONS, theta.width], given: [OBSERVATIONS, plain + 1], features: [OBSERVATIONS, FEATURES] },
    ({ summary, given, features }) =>
      distanceTerms(embed(summary.transpose(), given.transpose()), features.transpose()),
  );

  const embedding = await engine.open(embeddingGraph);
  async function closest({ features, given, sizes }: typeof clean): Promise<Closest[]> {
    const tables = { features, given, size: sizes, start: await mapRows(engine, [features], startOf) };
    const found: Closest[] = [];
    for (let at = 0; at < features.count; at += 64) {
      const blocks = Object.entries(tables).map(([name, rows]) => [name, toBlock(sliceRows(rows, at, at + 64))]);
      found.push(await closestSummaries(embedding, Object.fromEntries(blocks) as Embedded));
      reporter.progress?.("Repairing simulated sets", at, features.count);
    }
    return found;
  }
  const strays = await mapRows(engine, [straysOf(records, random)], featuresOf);
  const practice = await closest({ ...clean, features: contaminated(clean.features, strays, random) });
  const scores = Float32Array.from((await closest(heldOut)).flatMap(({ score }) => [...score])).sort();
  await embedding.release();

  const conditions = joinRows(practice.map(({ condition: { data, dims } }) => createRows(dims[0], dims[1], data)));
  const small: Schema = { ...schema, observation: [{ name: "condition", length: conditions.width }] };
  const pairs = { theta, x: conditions };
  const prepared = await fitPreprocessing(engine, small, pairs);
  const quiet: Reporter = {
    progress: (_, done, total) => reporter.progress?.("Fitting the repaired posterior", done, total),
  };
  const selection = await openSelection({
    engine,
    preprocessing: prepared,
    simulations: { fit: pairs },
    seed,
    reporter: quiet,
  });
  const posterior = directPosterior(prepared, await selection.fit(repairCandidate(theta.count)));
  const graphs = exportPosterior(small, prepared.observation, posterior);
  return {
    files: {
      [FILES.features]: featuresGraph,
      [FILES.embedding]: embeddingGraph,
      [FILES.repairEncoder]: graphs[FILES.encoder],
      [FILES.repairSampler]: graphs[FILES.sampler],
    },
    scores,
    account: {
      set: set.name,
      noise: posterior.noise,
      mostMissing: computeQuantiles(
        practice.flatMap(({ missing }) => [...missing]),
        [0.998],
      )[0],
    },
  };
}
