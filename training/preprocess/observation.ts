import * as tf from "@tensorflow/tfjs";
import type { Source } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engine.ts";
import { elementsOf, widthOf } from "../../runtime/variables.ts";
import { type Rows, sliceRows } from "../rows.ts";
import type { Layout, Part } from "../simulate/layout.ts";
import type { RecordsShape } from "../summaries/summary.ts";
import { OBSERVATIONS, RECORDS } from "../trace/axes.ts";
import { mapRows } from "../trace/map-rows.ts";
import { LONG_VECTOR, spectrumFeatures } from "./overview.ts";
import { fitRecords, type RecordsMap } from "./records.ts";
import { fitScaling, type Scaling } from "./scaling.ts";

/** Raw observations, with a tensor for each part of the layout: [values, N], or [1 + values, R, N] for records. */
export type Observed = readonly tf.Tensor[];

/** An observation's digest is its plain values, and then the moments of each set or series. */
export interface ObservationMap {
  readonly inputShapes: Record<string, number[]>;
  fromInputs(inputs: Record<string, tf.Tensor>): Observed;
  /** From stored rows, [layout.width, N]. */
  fromRows(rows: tf.Tensor): Observed;
  digest(observed: Observed): tf.Tensor;
  digestRows(rows: Rows): Promise<Rows>;
  /** What follows the plain values in a digest. */
  readonly moments: readonly Source[];
  /** Scales a digest. */
  readonly scale: Scaling;
  readonly collections: readonly RecordsShape[];
  /** What each summary network is shown. */
  records(observed: Observed): tf.Tensor[];
  /** The scaled spectra and courses of long vectors and series, [features, N]. Absent where there are none. */
  readonly overview: ((observed: Observed) => tf.Tensor) | undefined;
}

function partOf(rows: tf.Tensor, { start, size, shape, collection }: Part): tf.Tensor {
  const part = rows.slice([start], [size]);
  return collection ? part.reshape([...shape, -1]).transpose([1, 0, 2]) : part;
}

/** Observations that an overview's scales are fitted on. */
const OVERVIEW_SAMPLE = 5000;

export async function fitObservationMap(
  engine: Engine,
  layout: Layout,
  x: Rows,
  hasOverview = false,
): Promise<ObservationMap> {
  const { parts } = layout;
  const maps: (RecordsMap | undefined)[] = [];
  for (const part of parts)
    maps.push(
      part.collection && (await fitRecords(engine, part.collection, x, (rows) => partOf(rows, part), hasOverview)),
    );
  const collections = maps.flatMap((map) => map?.shape ?? []);
  const plain = elementsOf(layout.plain);
  const moments = maps.flatMap((map) => map?.sources ?? []);
  const fromRows = (rows: tf.Tensor): Observed => parts.map((part) => partOf(rows, part));
  const digest = (observed: Observed): tf.Tensor =>
    tf.concat(observed.map((part, i) => maps[i]?.moments(part) ?? part));
  const digestOf = async (rows: Rows): Promise<Rows> =>
    collections.length > 0 ? mapRows(engine, [rows], (all) => digest(fromRows(all))) : rows;
  // Several stages want the digests of the training table, which are slow to make.
  const own = await digestOf(x);
  const digestRows = async (rows: Rows): Promise<Rows> => (rows === x ? own : digestOf(rows));
  const firstCollection = parts.length - collections.length;
  const shapeOf = ({ shape, collection }: Part, i: number): number[] =>
    collection ? [OBSERVATIONS, RECORDS[i - firstCollection], shape[1]] : [OBSERVATIONS, ...shape];
  const scale = fitScaling(
    own,
    plain.map(({ optional }) => optional === true),
  );

  function overviewOf(observed: Observed): tf.Tensor[] {
    const ofVectors = layout.plain.flatMap(({ length = 1 }, i) => {
      if (length < LONG_VECTOR) return [];
      const { held, present = held.onesLike() } = scale(digest(observed));
      const [values, isValue] = [held, present].map((all) => all.slice([widthOf(layout.plain.slice(0, i))], [length]));
      return spectrumFeatures(values, isValue);
    });
    return [...ofVectors, ...observed.flatMap((part, i) => maps[i]?.overview(part) ?? [])];
  }
  async function fitOverview(): Promise<ObservationMap["overview"]> {
    const isLong = layout.plain.some(({ length = 1 }) => length >= LONG_VECTOR) || maps.some((map) => map?.isLong);
    if (!hasOverview || !isLong) return undefined;
    const raw = (observed: Observed): tf.Tensor => tf.concat(overviewOf(observed));
    const scaleOverview = fitScaling(
      await mapRows(engine, [sliceRows(x, 0, OVERVIEW_SAMPLE)], (rows) => raw(fromRows(rows))),
      [],
    );
    return (observed) => scaleOverview(raw(observed)).held;
  }

  return {
    overview: await fitOverview(),
    inputShapes: Object.fromEntries(parts.map((part, i) => [part.input, shapeOf(part, i)])),
    fromInputs: (inputs) => parts.map(({ input }) => inputs[input].transpose()),
    fromRows,
    digest,
    digestRows,
    moments,
    scale,
    collections,
    records: (observed) => observed.flatMap((part, i) => maps[i]?.shown(part) ?? []),
  };
}
