/** Scaling for any list of records, with one transform for each column of its kind's layout. */
import * as tf from "@tensorflow/tfjs";
import { permutation } from "../../numerics/generator.ts";
import { createRows, pickRows, type Rows, sliceRows } from "../../numerics/rows.ts";
import type { Collection } from "../../problem/observation.ts";
import { listElements } from "../../problem/variables.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { openStream } from "../streams.ts";
import type { AsinhTransform } from "../tensors/asinh.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { createScaling, fitColumnTransforms } from "../tensors/scaling.ts";
import { OBSERVATIONS } from "../tensors/tracer/axes.ts";
import type { Column, RecordColumns, RecordsKind, RecordsLayout, RecordsMap, ScaledRecords } from "./kind.ts";

/** The scaling is fitted on about this many `records`, and an image's on enough `runs` to show their range. */
const SAMPLE = { records: 500_000, runs: 200 };

/** Each declared value is a column. */
export function layOutFields({ records }: Collection): RecordsLayout {
  const columns = listElements(records.fields.map((each) => ({ ...each, field: each.name })));
  function read(raw: tf.Tensor): RecordColumns {
    const [isRecord, values] = tf.split(raw, [1, columns.length]);
    return { isRecord, values };
  }
  return { columns, read };
}

/** Reads the columns, with NaN in the padding after the last record. */
function readColumns({ read }: RecordsLayout, raw: tf.Tensor): RecordColumns {
  const { isRecord, values } = read(raw);
  return { isRecord, values: tf.where(isRecord.greater(0), values, Number.NaN) };
}

/** `pick` takes this collection's raw records out of rows of `x`. */
export async function fitRecordTransforms(
  engine: Engine,
  kind: RecordsKind,
  collection: Collection,
  x: Rows,
  pick: (rows: tf.Tensor) => tf.Tensor,
): Promise<AsinhTransform[]> {
  const layout = kind.layOut(collection);
  const runs = layout.length
    ? Math.max(SAMPLE.runs, SAMPLE.records / layout.length)
    : SAMPLE.records / collection.records.max;
  const sample = await mapRows(engine, [sliceRows(x, 0, Math.ceil(runs))], (rows) =>
    readColumns(layout, pick(rows)).values.transpose([1, 0, 2]).reshape([-1, OBSERVATIONS]),
  );
  const pooled = createRows(sample.data.length / layout.columns.length, layout.columns.length, sample.data);
  return fitColumnTransforms(pickRows(pooled, permutation(pooled.count, openStream(0, "split"))));
}

export function createRecordsMap(
  kind: RecordsKind,
  collection: Collection,
  transforms: readonly AsinhTransform[],
  hasOverview: boolean,
): RecordsMap {
  const layout = kind.layOut(collection);
  const { columns } = layout;
  const scaling = createScaling(transforms, columns, true);
  function scale(raw: tf.Tensor): ScaledRecords {
    const { isRecord, values } = readColumns(layout, raw);
    const { scaled, present, networkInput } = scaling(values.reshape([columns.length, -1]));
    const restore = (flat: tf.Tensor): tf.Tensor => flat.reshape([flat.shape[0], ...values.shape.slice(1)]);
    return {
      isRecord,
      scaled: restore(scaled),
      present: restore(present as tf.Tensor),
      networkInput: restore(networkInput),
    };
  }
  return kind.summarise(collection, columns, scale, hasOverview);
}

/** How many numbers a network takes from each record: its values, and a flag for each that may be missing. */
export const countInputs = (columns: readonly Column[]): number =>
  columns.length + columns.filter(({ optional }) => optional).length;
