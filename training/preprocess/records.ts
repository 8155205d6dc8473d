import * as tf from "@tensorflow/tfjs";
import type { Source } from "../../runtime/checks/typicality.ts";
import type { Engine } from "../../runtime/engine.ts";
import type { Collection } from "../../runtime/observation.ts";
import { elementsOf } from "../../runtime/variables.ts";
import { delay, padTo } from "../network/ops.ts";
import { createRows, pickRows, type Rows, sliceRows } from "../rows.ts";
import { permutation, streamOf } from "../streams.ts";
import type { RecordsShape } from "../summaries/summary.ts";
import { mapRows } from "../trace/map-rows.ts";
import { momentSources, momentsOf } from "./moments.ts";
import { courseFeatures, LONG_SERIES, spectrumFeatures } from "./overview.ts";
import { fitScaling } from "./scaling.ts";

/** The preprocessing of one set or series. Raw records are [1 + values, R, N], and start with their presence. */
export interface RecordsMap {
  readonly shape: RecordsShape;
  readonly sources: readonly Source[];
  moments(raw: tf.Tensor): tf.Tensor;
  /** [1 + shape.features, R, N]: presence, and then what the summary network is shown. */
  shown(raw: tf.Tensor): tf.Tensor;
  readonly isLong: boolean;
  /** Features of a long series as a whole, each [features, N]. */
  overview(raw: tf.Tensor): tf.Tensor[];
}

/** About how many records the scaling is fitted on. */
const SAMPLE = 500_000;
/** A series is taken in about this many strides, but never more than a few records at once. */
const STRIDES = 50;
const LONGEST_STRIDE = 4;
/** An overview has about 40 numbers for each column, so wide records go without. */
const MOST_OVERVIEWED = 6;

/** `rawOf` picks this collection's records out of rows of `x`. */
export async function fitRecords(
  engine: Engine,
  { name, records }: Collection,
  x: Rows,
  rawOf: (rows: tf.Tensor) => tf.Tensor,
  hasOverview: boolean,
): Promise<RecordsMap> {
  const { kind, max, time } = records;
  const isOrdered = kind === "series";
  const own = elementsOf(records.fields.map((each) => ({ ...each, field: each.name })));
  const columns = time === undefined ? own : [...own, { name: `${time} steps`, field: time }];

  const measured = own.filter(({ name }) => name !== time).length;
  const isLong = isOrdered && max >= LONG_SERIES && measured > 0 && measured <= MOST_OVERVIEWED;

  /** With NaN for padding, and for a timed series the step from the record before. */
  function valuesOf(raw: tf.Tensor): { isRecord: tf.Tensor; values: tf.Tensor } {
    const [isRecord, given] = tf.split(raw, [1, own.length]);
    const stamps = time === undefined ? undefined : given.slice([own.findIndex((field) => field.name === time)], [1]);
    const all = stamps ? tf.concat([given, stamps.sub(delay(stamps, 1)).mul(delay(isRecord, 1))]) : given;
    return { isRecord, values: tf.where(isRecord.greater(0), all, Number.NaN) };
  }

  const sample = await mapRows(engine, [sliceRows(x, 0, Math.ceil(SAMPLE / max))], (rows) =>
    valuesOf(rawOf(rows))
      .values.transpose([1, 0, 2])
      .reshape([max * columns.length, -1]),
  );
  const pooled = createRows(sample.count * max, columns.length, sample.data);
  const optional = columns.map((column) => column.optional === true);
  const scale = fitScaling(pickRows(pooled, permutation(pooled.count, streamOf(0, "split"))), optional, true);
  const scaledOf = (values: tf.Tensor): Record<"scaled" | "present" | "shown", tf.Tensor> => {
    const { scaled, present, shown } = scale(values.reshape([columns.length, -1]));
    const restore = (flat: tf.Tensor): tf.Tensor => flat.reshape([flat.shape[0], ...values.shape.slice(1)]);
    return { scaled: restore(scaled), present: restore(present as tf.Tensor), shown: restore(shown) };
  };

  return {
    shape: {
      kind,
      max,
      features: columns.length + optional.filter(Boolean).length + (isOrdered ? 2 : 0),
      stride: isOrdered && hasOverview ? Math.min(LONGEST_STRIDE, Math.ceil(max / STRIDES)) : 1,
    },
    isLong,
    overview(raw) {
      if (!isLong) return [];
      const { shown, present } = scaledOf(valuesOf(padTo(raw, max)).values);
      return own.flatMap(({ name }, j) => {
        const [values, isValue] = [shown, present].map((all) => all.slice([j], [1]).squeeze([0]));
        return name === time ? [] : [spectrumFeatures(values, isValue), courseFeatures(values, isValue)];
      });
    },
    sources: momentSources(name, columns, isOrdered),
    moments(raw) {
      const { isRecord, values } = valuesOf(raw);
      const { scaled, present } = scaledOf(values);
      return momentsOf(scaled, present, isRecord, isOrdered);
    },
    shown(raw) {
      const { isRecord, values } = valuesOf(raw);
      if (!isOrdered) return tf.concat([isRecord, scaledOf(values).shown]);
      // A series also shows each record's place, evenly and with the start magnified.
      const place = isRecord.cumsum(1);
      return tf.concat([
        isRecord,
        scaledOf(values).shown,
        place.mul(3 / max).sub(1.5),
        place.maximum(1).reciprocal().mul(2),
      ]);
    },
  };
}
