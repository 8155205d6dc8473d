/** The stretches of an observation that an emulator models apart, each on a scale where its noise is near normal. */

import * as tf from "@tensorflow/tfjs";
import { type Rows, range, sliceRows } from "../../../numerics/rows.ts";
import { computeMoments } from "../../../numerics/statistics.ts";
import { ROOT_OFFSET } from "../../../runtime/answer/predictive/emulated.ts";
import type { EmulatorScale } from "../../../runtime/bundle/manifest.ts";
import type { Engine } from "../../../runtime/engines/engine.ts";
import { mapRows } from "../../tensors/map-rows.ts";
import { SCALED_LIMIT } from "../../tensors/scaling.ts";
import type { Observed } from "../preprocess/observation.ts";
import type { Preprocessing } from "../preprocess/preprocess.ts";
import { fitGivenFeatures, type GivenFeatures, hasSortedColumn, listKnownValues } from "./given-features.ts";
import { type Columns, listSources, type Source } from "./sources.ts";

export interface Segment extends Omit<Source, "raw" | "given"> {
  /** Values in a record, but for the given ones. */
  readonly columns: number;
  readonly given: GivenFeatures | undefined;
  /** Each record is emulated by one function of its given values, whatever its place. */
  readonly isRecordwise: boolean;
  /** Whether any column holds only whole numbers. */
  readonly hasCounts: boolean;
  /** For an image of counts, which keeps its linear scale: what standardised it. */
  readonly counts: Pick<Scale, "mean" | "sd"> | undefined;
  /** For each column, how a replicate follows from its centre and spread. */
  readonly scales: readonly EmulatorScale[];
  /** For each column, the least spread that the emulator may claim, on the standard scale. */
  readonly floors: readonly number[];
  /** For each column, a unit of the standard scale in units of the logarithm, or 0 where it is not logarithmic. */
  readonly logUnits: readonly number[];
  /** The values on the standard scale, with NaN where there is none, and then the given features: [(columns + features) · length, N]. */
  read(observed: Observed): tf.Tensor;
  /** From the standard scale to the user's units, for values [N, S, columns, length]. */
  restore(standard: tf.Tensor): tf.Tensor;
}

/** A set with no given values has a density, and so no residuals. */
export const isMixture = ({ kind, isRecordwise }: Segment): boolean => kind === "set" && !isRecordwise;

/** About how many values of a segment its scales are fitted on. */
const SAMPLE = 2 ** 22;
/** A count's square root has a spread near 0.5. Far less would let a run of zeros pass for a precise measurement. */
const COUNT_FLOOR = 0.1;
/** A hundred times float32's rounding, which would otherwise pass for information in a value that has no noise. */
const FLOOR = 1e-5;
/** Keeps a logarithm finite. */
const TINY = 1e-37;

type Transform = "none" | "log" | "root";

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
  readonly isSigned: boolean;
}

function fitScale(values: Float32Array, transform: Transform): Scale {
  const unit = transform === "log" ? (values[0] ?? 1) : 1;
  const apply = {
    none: (x: number) => x,
    log: (x: number) => Math.log(x / unit),
    root: (x: number) => Math.sqrt(x + ROOT_OFFSET),
  };
  const { mean, sd } = computeMoments(Float64Array.from(values).map(apply[transform]));
  const [isWhole, isSigned] = [values.every(Number.isInteger), values.some((value) => value < 0)];
  return { transform, unit, mean: Math.fround(mean) || 0, sd: sd || 1, isWhole, isSigned };
}

/** Only an image leaves counts on their linear scale. */
function nameScale({ transform, isWhole, isSigned }: Scale): EmulatorScale {
  if (transform !== "none") return transform;
  return isSigned ? "linear" : isWhole ? "poisson" : "censored";
}

function createSegment(
  { raw, ...shape }: Source,
  scales: readonly Scale[],
  given: GivenFeatures | undefined,
): Omit<Segment, "isRecordwise" | "counts"> {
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
    given,
    columns: scales.length,
    scales: scales.map(nameScale),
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
      const all = given ? tf.concat([values, given.read(observed)]) : values;
      return all.reshape([all.shape[0] * shape.length, -1]);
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

/** The columns' values in the first runs, [columns · length] for each. */
export function sampleColumns(
  engine: Engine,
  { observation }: Preprocessing,
  x: Rows,
  { names, raw }: Columns,
  length: number,
): Promise<Rows> {
  const size = names.length * length;
  const runs = sliceRows(x, 0, Math.ceil(SAMPLE / size));
  return mapRows(engine, [runs], (rows) => raw(observation.fromRows(rows)).reshape([size, -1]));
}

/** One more given column, which says where each record lies. */
function addPositions({ names, raw }: Columns, { length, axis = range(length) }: Source): Columns {
  return {
    names: [...names, { name: "position", field: "" }],
    raw(observed) {
      const values = raw(observed);
      const offsets = axis.map((value) => value - axis[0]);
      return tf.concat([
        values,
        values
          .slice([0], [1])
          .mul(0)
          .add(tf.tensor(offsets, [1, length, 1])),
      ]);
    },
  };
}

/** With `needsResiduals`, a set with no given values also gets a centre and a spread, in place of a mixture. */
export async function fitSegments(
  engine: Engine,
  preprocessing: Preprocessing,
  x: Rows,
  needsResiduals = false,
): Promise<Segment[]> {
  const segments: Segment[] = [];
  for (const source of listSources(preprocessing.layout)) {
    const { names, length, time, kind } = source;
    const takeSample = (columns: Columns): Promise<Rows> => sampleColumns(engine, preprocessing, x, columns, length);
    const sample = await takeSample(source);
    const scales = names.map((_, column) => {
      const values = listKnownValues(sample, column, length);
      return fitScale(values, column === time || kind === "image" ? "none" : chooseTransform(values));
    });
    let { given } = source;
    // Beside sorted x values, a position would only tie the emulator to the spacing of the simulated designs.
    if (given && kind === "ordered" && !hasSortedColumn(await takeSample(given), length))
      given = addPositions(given, source);
    const features = given && fitGivenFeatures(given, await takeSample(given), length);
    const isRecordwise = given !== undefined || (needsResiduals && kind === "set");
    const counts = kind === "image" && chooseTransform(sample.data) === "root" ? scales[0] : undefined;
    segments.push({ ...createSegment(source, scales, features), isRecordwise, counts });
  }
  return segments;
}
