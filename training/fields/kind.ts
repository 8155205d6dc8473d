/** What training needs to know of a kind of field. A request needs none of it, since the manifest gives the layout. */

import type * as Plot from "@observablehq/plot";
import * as tf from "@tensorflow/tfjs";
import type { Rows } from "../../numerics/rows.ts";
import type { Collection, Statistic } from "../../problem/observation.ts";
import type { Variable } from "../../problem/variables.ts";
import type { Weights } from "../tensors/weights.ts";
import type { Faults } from "./faults.ts";

export interface FieldKind {
  /** How the typicality check corrupts it, to learn what faults look like. */
  readonly faults: Faults;
  /** Its chart in a report: the simulated rows `x`, and a real observation's row if there is one. */
  draw(plot: typeof Plot, channel: Channel, x: Rows, observed: Float32Array | undefined): Plot.PlotOptions;
  /** For a plain field: fixed features of the whole, from its scaled values and their presence, [length, N]. */
  overview?(length: number): ((values: tf.Tensor, present: tf.Tensor) => tf.Tensor) | undefined;
  /** For a field that is a list of records, and so has a graph input of its own. */
  readonly records?: RecordsKind;
}

export interface RecordsKind {
  layOut(collection: Collection): RecordsLayout;
  /** `scale` takes the raw records, and standardises each column of the layout. */
  summarise(
    collection: Collection,
    columns: readonly Column[],
    scale: (raw: tf.Tensor) => ScaledRecords,
    hasOverview: boolean,
  ): RecordsMap;
  /** Declares its weights, and returns the map from presence and records [1 + features, R, N] to [SUMMARY_WIDTH, N]. */
  network(weights: Weights, shape: RecordsShape): (records: tf.Tensor) => tf.Tensor;
}

/** A number of each record that has a scale of its own, and the declared field that it comes from. */
export type Column = Variable & Statistic;

export type RecordColumns = Record<"isRecord" | "values", tf.Tensor>;

export interface RecordsLayout {
  readonly columns: readonly Column[];
  /** How many values a column has in one observation, where that is not its number of records. */
  readonly length?: number;
  /** Raw records [1 + values, R, N] to their presence [1, R, N] and their columns [C, R, N]. */
  read(raw: tf.Tensor): RecordColumns;
}

/** As `Scaled`, but shaped [columns, R, N]. */
export type ScaledRecords = Record<"isRecord" | "scaled" | "present" | "networkInput", tf.Tensor>;

/** What the networks and the checks see of one field's raw records. */
export interface RecordsMap {
  readonly shape: RecordsShape;
  /** Its summary statistics, [sources, N]. */
  readonly sources: readonly Statistic[];
  statistics(raw: tf.Tensor): tf.Tensor;
  /** [1 + shape.features, R, N]: presence, and then the summary network's input. */
  networkInput(raw: tf.Tensor): tf.Tensor;
  /** Fixed features of the whole, each [features, N]. */
  readonly overview?: ((raw: tf.Tensor) => tf.Tensor[]) | undefined;
}

export interface RecordsShape {
  readonly kind: string;
  readonly max: number;
  /** How many numbers the summary network takes from each record. */
  readonly features: number;
  /** How many records of a series lie between the starts of two windows. Default 1. */
  readonly stride?: number;
  /** An image's records are its patches, and this many cells of them lie side by side. */
  readonly cellsAcross?: number;
}

/** How many numbers a summary network learns for each record, and so for each observation. */
export const SUMMARY_WIDTH = 32;

/** The mean over the records that are present. The encoder gets their number from the summary statistics. */
export function pool(values: tf.Tensor, isRecord: tf.Tensor): tf.Tensor {
  return tf.sum(values.mul(isRecord), 1).div(isRecord.sum(1).maximum(1));
}

/** A plain field, or one field of a record through all the records. */
export interface Channel {
  readonly field: string;
  readonly kind: FieldKind;
  /** The grid of a plain vector that has one. */
  readonly axis?: Variable["axis"];
  /** Where it starts in a stored row, if it is plain, and how many values it has there or in each record. */
  readonly start: number;
  readonly length: number;
  /** Where its values lie in a stored row. Gaps are left out. */
  findPositions(row: Float32Array): number[];
  /** 1,001 evenly spaced quantiles of its simulated values. */
  readonly quantiles: readonly number[];
  readonly isWhole: boolean;
}
