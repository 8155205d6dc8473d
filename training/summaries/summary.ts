import * as tf from "@tensorflow/tfjs";
import type { Weights } from "../network/weights.ts";

export interface RecordsShape {
  readonly kind: "set" | "series";
  readonly max: number;
  /** How many numbers are shown of each record. */
  readonly features: number;
  /** How many records of a series the network moves on by. Default 1. */
  readonly stride?: number;
}

/** How many numbers a summary network learns for each record, and so for each observation. */
export const SUMMARY_WIDTH = 32;

/** Declares its weights, and returns the map from presence and records [1 + features, R, N] to [SUMMARY_WIDTH, N]. */
export type SummaryNetwork = (weights: Weights, shape: RecordsShape) => (records: tf.Tensor) => tf.Tensor;

/** The mean over the records that are there. A mean hides their number, which the encoder gets from the digest. */
export function pool(values: tf.Tensor, isRecord: tf.Tensor): tf.Tensor {
  return tf.sum(values.mul(isRecord), 1).div(isRecord.sum(1).maximum(1));
}
