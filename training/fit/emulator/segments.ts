/** Cuts an observation into the stretches that an emulator models apart, each on a scale where its noise is near normal. */

import * as tf from "@tensorflow/tfjs";
import { getRow, type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import { countValues, listElements, type Variable } from "../../../problem/variables.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { padTo } from "../../tensors/ops.ts";
import { SCALED_LIMIT } from "../../tensors/scaling.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";

export interface Segment {
  /** `plain` values have no order to follow. An `ordered` segment is a long vector or a series. */
  readonly kind: "plain" | "ordered" | "set";
  /** Values in a record, and records. Plain values are one record, and a vector is a series of one column. */
  readonly columns: number;
  readonly length: number;
  /** The column of time stamps, which is taken as given. */
  readonly time: number | undefined;
  /** Whether a value may be absent, as a gap or past the last record. */
  readonly hasGaps: boolean;
  /** Whether any column holds only whole numbers. */
  readonly hasCounts: boolean;
  /** For each column, the least spread that the emulator may claim, on the standard scale. */
  readonly floors: readonly number[];
  /** For each column, a unit of the standard scale in units of the logarithm, or 0 where it is not logarithmic. */
  readonly logUnits: readonly number[];
  /** The values on the standard scale, [columns · length, N], with NaN where there is none. */
  read(observed: Observed): tf.Tensor;
  /** From the standard scale to the user's units, for values [N, S, columns, length]. */
  restore(standard: tf.Tensor): tf.Tensor;
}

/** A shorter vector is too short for any dependence along it to be worth a model of its own. */
const LEAST_ORDERED = 16;
/** About how many values of a segment its scales are fitted on. */
const SAMPLE = 2 ** 22;
/** A count's square root has a spread near 0.5. Far less would let a run of zeros pass for a precise measurement. */
const COUNT_FLOOR = 0.1;
/** A hundred times float32's rounding, which would otherwise pass for information in a value that has no noise. */
const FLOOR = 1e-5;
/** Keeps a logarithm finite. */
const TINY = 1e-37;
/** Added to a count before its square root is taken, which makes a Poisson count's variance nearly constant. */
const ROOT_OFFSET = 3 / 8;

type Transform = "none" | "log" | "root";

interface Source extends Pick<Segment, "kind" | "length" | "time" | "hasGaps"> {
  readonly fields: readonly Variable[];
  /** [columns, length, N], in the user's units. */
  raw(observed: Observed): tf.Tensor;
}

function listPlainSources(fields: readonly Variable[]): Source[] {
  const isLong = ({ length = 1 }: Variable): boolean => length >= LEAST_ORDERED;
  const groups: Variable[][] = [];
  for (const [i, field] of fields.entries()) {
    if (i === 0 || isLong(field) || isLong(fields[i - 1])) groups.push([]);
    groups[groups.length - 1].push(field);
  }
  return groups.map((group, i): Source => {
    const [start, size] = [countValues(groups.slice(0, i).flat()), countValues(group)];
    const isOrdered = isLong(group[0]);
    return {
      kind: isOrdered ? "ordered" : "plain",
      fields: isOrdered ? [{ name: group[0].name }] : group,
      length: isOrdered ? size : 1,
      time: undefined,
      hasGaps: group.some(({ optional }) => optional),
      raw: ([values]) => values.slice([start], [size]).expandDims(isOrdered ? 0 : 1),
    };
  });
}

function listSources({ layout }: Preprocessing): Source[] {
  return layout.parts.flatMap(({ collection }, part): Source[] => {
    if (!collection) return listPlainSources(layout.plain);
    const { kind, fields, min, max, time } = collection.records;
    const raw: Source["raw"] = (observed) => {
      const [isRecord, values] = tf.split(padTo(observed[part], max), [1, countValues(fields)]);
      return min < max ? tf.where(isRecord.greater(0), values, Number.NaN) : values;
    };
    const column = time === undefined ? undefined : listElements(fields).findIndex(({ name }) => name === time);
    const hasGaps = min < max || fields.some(({ optional }) => optional);
    return [{ kind: kind === "set" ? "set" : "ordered", fields, length: max, time: column, hasGaps, raw }];
  });
}

/** Noise on a positive quantity is most often a factor, and a count's grows as its square root. */
function chooseTransform(values: Float32Array): Transform {
  if (values.some((value) => value < 0)) return "none";
  if (values.every(Number.isInteger)) return "root";
  return values.includes(0) ? "none" : "log";
}

interface Scale {
  readonly transform: Transform;
  /** Divides a value before its logarithm is taken, which keeps the digits of one that varies little. */
  readonly unit: number;
  readonly mean: number;
  readonly sd: number;
  readonly isWhole: boolean;
}

function fitScale(values: Float32Array, transform: Transform): Scale {
  const unit = transform === "log" ? (values[0] ?? 1) : 1;
  const apply = {
    none: (x: number) => x,
    log: (x: number) => Math.log(x / unit),
    root: (x: number) => Math.sqrt(x + ROOT_OFFSET),
  };
  const { mean, sd } = computeMoments(Float64Array.from(values).map(apply[transform]));
  return { transform, unit, mean: Math.fround(mean) || 0, sd: sd || 1, isWhole: values.every(Number.isInteger) };
}

function knownValues(sample: Rows, column: number, length: number): Float32Array {
  const values = new Float32Array(sample.count * length);
  for (let i = 0; i < sample.count; i++)
    values.set(getRow(sample, i).subarray(column * length, (column + 1) * length), i * length);
  return values.filter((value) => !Number.isNaN(value));
}

function createSegment({ fields, raw, ...shape }: Source, scales: readonly Scale[]): Segment {
  /** Broadcasts over [columns, length, N] at rank 3, and over […, columns, length] at rank 2. */
  const perColumn = (values: number[], rank: number): tf.Tensor =>
    tf.tensor(values, rank === 3 ? [scales.length, 1, 1] : [scales.length, 1]);
  const [units, means, sds] = (["unit", "mean", "sd"] as const).map((key) => scales.map((scale) => scale[key]));
  function byTransform(x: tf.Tensor, rank: number, maps: Record<"log" | "root", () => tf.Tensor>): tf.Tensor {
    return (["log", "root"] as const).reduce((out, kind) => {
      const uses = scales.map(({ transform }) => transform === kind);
      if (!uses.includes(true)) return out;
      if (!uses.includes(false)) return maps[kind]();
      return tf.where(perColumn(uses.map(Number), rank).greater(0), maps[kind](), out);
    }, x);
  }
  return {
    ...shape,
    columns: scales.length,
    hasCounts: scales.some(({ isWhole }, j) => isWhole && j !== shape.time),
    floors: scales.map(({ isWhole, sd }) => Math.max(FLOOR, isWhole ? COUNT_FLOOR / sd : 0)),
    logUnits: scales.map(({ transform, sd }) => (transform === "log" ? sd : 0)),
    read(observed) {
      const x = raw(observed);
      const transformed = byTransform(x, 3, {
        log: () => x.div(perColumn(units, 3)).maximum(TINY).log(),
        root: () => x.maximum(0).add(ROOT_OFFSET).sqrt(),
      });
      const standard = transformed
        .sub(perColumn(means, 3))
        .div(perColumn(sds, 3))
        .clipByValue(-SCALED_LIMIT, SCALED_LIMIT);
      // Engines differ on whether a maximum keeps a NaN.
      const values = shape.hasGaps ? tf.where(x.equal(x), standard, Number.NaN) : standard;
      return values.reshape([scales.length * shape.length, -1]);
    },
    restore(standard) {
      const x = standard.mul(perColumn(sds, 2)).add(perColumn(means, 2));
      return byTransform(x, 2, {
        log: () => x.exp().mul(perColumn(units, 2)),
        root: () => x.relu().square().sub(ROOT_OFFSET).relu(),
      });
    },
  };
}

export async function fitSegments(engine: Engine, preprocessing: Preprocessing, x: Rows): Promise<Segment[]> {
  const segments: Segment[] = [];
  for (const source of listSources(preprocessing)) {
    const { fields, length, time } = source;
    const size = countValues(fields) * length;
    const sample = await mapRows(engine, [sliceRows(x, 0, Math.ceil(SAMPLE / size))], (rows) =>
      source.raw(preprocessing.observation.fromRows(rows)).reshape([size, -1]),
    );
    const scales = range(countValues(fields)).map((column) => {
      const values = knownValues(sample, column, length);
      return fitScale(values, column === time ? "none" : chooseTransform(values));
    });
    segments.push(createSegment(source, scales));
  }
  return segments;
}
