import * as tf from "@tensorflow/tfjs";
import { createRows, type Rows, sliceRows, toBlock } from "../../../numerics/rows.ts";
import type { Layout, Part } from "../../../problem/layout.ts";
import { listPlainStatistics, type Statistic } from "../../../problem/observation.ts";
import { countValues, listElements } from "../../../problem/variables.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import type { RecordsShape } from "../../fields/kind.ts";
import { createRecordsMap, fitRecordTransforms } from "../../fields/records.ts";
import { findFieldKind, findRecordsKind } from "../../fields/registry.ts";
import type { AsinhTransform } from "../../tensors/asinh.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { createScaling, fitColumnTransforms, type Scaling } from "../../tensors/scaling.ts";
import { OBSERVATIONS, RECORDS } from "../../tensors/tracer/axes.ts";
import { trace } from "../../tensors/tracer/trace.ts";

/** Raw observations, with a tensor for each part of the layout: [values, N], or [1 + values, R, N] for records. */
export type Observed = readonly tf.Tensor[];

/** All that is fitted to the observations. */
export interface ObservationState {
  /** Whether long series are convolved in strides, and they and long vectors get an overview. */
  readonly hasOverview: boolean;
  /** For each part of the layout, its records' columns. The plain part has none. */
  readonly records: readonly (readonly AsinhTransform[])[];
  readonly statistics: readonly AsinhTransform[];
  readonly overview: readonly AsinhTransform[];
}

/** An observation's summary statistics are its plain values, and then those of each list of records. */
export interface ObservationMap {
  readonly state: ObservationState;
  readonly inputShapes: Record<string, number[]>;
  fromInputs(inputs: Record<string, tf.Tensor>): Observed;
  /** From stored rows, [layout.width, N]. */
  fromRows(rows: tf.Tensor): Observed;
  statistics(observed: Observed): tf.Tensor;
  computeStatistics(rows: Rows): Promise<Rows>;
  /** The name and the field of each summary statistic. */
  readonly sources: readonly Statistic[];
  /** Scales the summary statistics. */
  readonly scale: Scaling;
  readonly collections: readonly RecordsShape[];
  /** The input of each summary network. */
  records(observed: Observed): tf.Tensor[];
  /** The spectra and courses of long vectors and series, [features, N]. Absent where there are none. */
  readonly overview: ((observed: Observed) => tf.Tensor) | undefined;
}

function pickPart(rows: tf.Tensor, { start, size, shape, collection }: Part): tf.Tensor {
  const part = rows.slice([start], [size]);
  return collection ? part.reshape([...shape, -1]).transpose([1, 0, 2]) : part;
}

/** Several stages want the statistics of one table, which are slow to make, so `cache` keeps them. */
export function createObservationMap(
  engine: Engine,
  layout: Layout,
  state: ObservationState,
  cache = new WeakMap<Rows, Rows>(),
): ObservationMap {
  const { parts, plain } = layout;
  const maps = parts.map(
    ({ collection }, i) =>
      collection &&
      createRecordsMap(findRecordsKind(collection.records.kind), collection, state.records[i], state.hasOverview),
  );
  const collections = maps.flatMap((map) => map?.shape ?? []);
  const fromRows = (rows: tf.Tensor): Observed => parts.map((part) => pickPart(rows, part));
  const statistics = (observed: Observed): tf.Tensor =>
    tf.concat(observed.map((part, i) => maps[i]?.statistics(part) ?? part));
  const scale = createScaling(state.statistics, listElements(plain));
  const overviews = plain.map((field) => findFieldKind(field).overview?.(field.length ?? 1));

  function overview(observed: Observed): tf.Tensor {
    const ofPlain = plain.flatMap(({ length = 1 }, i) => {
      if (!overviews[i]) return [];
      const { clipped, present = clipped.onesLike() } = scale(statistics(observed));
      const [values, isValue] = [clipped, present].map((all) => all.slice([countValues(plain.slice(0, i))], [length]));
      return overviews[i](values, isValue);
    });
    const raw = tf.concat([...ofPlain, ...observed.flatMap((part, i) => maps[i]?.overview?.(part) ?? [])]);
    return state.overview.length > 0 ? createScaling(state.overview)(raw).clipped : raw;
  }

  const inputShapes = parts.map(({ input, shape, collection }, i) => [
    input,
    collection ? [OBSERVATIONS, RECORDS[i - parts.length + collections.length], shape[1]] : [OBSERVATIONS, ...shape],
  ]);
  return {
    state,
    inputShapes: Object.fromEntries(inputShapes),
    fromInputs: (inputs) => parts.map(({ input }) => inputs[input].transpose()),
    fromRows,
    statistics,
    async computeStatistics(rows) {
      if (collections.length > 0 && !cache.has(rows))
        cache.set(rows, await mapRows(engine, [rows], (all) => statistics(fromRows(all))));
      return cache.get(rows) ?? rows;
    },
    sources: [...listPlainStatistics(plain), ...maps.flatMap((map) => map?.sources ?? [])],
    scale,
    collections,
    records: (observed) => observed.flatMap((part, i) => maps[i]?.networkInput(part) ?? []),
    overview:
      state.hasOverview && (overviews.some(Boolean) || maps.some((map) => map?.overview)) ? overview : undefined,
  };
}

/** Observations that an overview's scales are fitted on. */
const OVERVIEW_SAMPLE = 5000;

/** Each set of transforms is fitted on what the ones before it give. */
export async function fitObservationMap(
  engine: Engine,
  layout: Layout,
  x: Rows,
  hasOverview = false,
): Promise<ObservationMap> {
  const records: AsinhTransform[][] = [];
  for (const part of layout.parts) {
    const { collection } = part;
    const pick = (rows: tf.Tensor): tf.Tensor => pickPart(rows, part);
    if (!collection) records.push([]);
    else records.push(await fitRecordTransforms(engine, findRecordsKind(collection.records.kind), collection, x, pick));
  }
  const cache = new WeakMap<Rows, Rows>();
  const create = (fitted: Partial<ObservationState>): ObservationMap =>
    createObservationMap(engine, layout, { hasOverview, records, statistics: [], overview: [], ...fitted }, cache);
  const statistics = fitColumnTransforms(await create({}).computeStatistics(x));
  const { overview, fromRows } = create({ statistics });
  const unscaled =
    overview && (await mapRows(engine, [sliceRows(x, 0, OVERVIEW_SAMPLE)], (rows) => overview(fromRows(rows))));
  return create({ statistics, overview: unscaled ? fitColumnTransforms(unscaled) : [] });
}

/** Runs the map from stored rows to their scaled summary statistics, with NaN in the gaps. */
export async function openSummariser(
  engine: Engine,
  map: ObservationMap,
  width: number,
): Promise<{ summarise(rows: Rows): Promise<Rows>; release(): Promise<void> }> {
  const graph = await engine.open(
    trace({ rows: [OBSERVATIONS, width] }, ({ rows }) => {
      const statistics = map.statistics(map.fromRows(rows.transpose()));
      return { scaled: map.scale(statistics).scaled.where(statistics.equal(statistics), Number.NaN).transpose() };
    }),
  );
  return {
    summarise: async (rows) =>
      createRows(rows.count, map.sources.length, (await graph.run({ rows: toBlock(rows) })).scaled.data),
    release: () => graph.release(),
  };
}
