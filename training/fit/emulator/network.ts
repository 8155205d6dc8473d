/** The emulator's network: from points in parameter space, through one shared body, to a prediction for each segment. */

import * as tf from "@tensorflow/tfjs";
import { range } from "../../../numerics/rows.ts";
import { openStream } from "../../streams.ts";
import { encoder } from "../../tensors/encoder.ts";
import { dense } from "../../tensors/layers.ts";
import { linear, matrix, perFeature, silu, softLimit } from "../../tensors/ops.ts";
import { Weights } from "../../tensors/weights.ts";
import { exchangeable } from "./exchangeable.ts";
import { pictured } from "./image.ts";
import { independent } from "./independent.ts";
import type { LinearStage } from "./linear-stage.ts";
import type { Prediction } from "./prediction.ts";
import { recordwise } from "./recordwise.ts";
import { isMixture, type Segment } from "./segments.ts";
import { serial } from "./serial.ts";

export interface SegmentModel {
  readonly segment: Segment;
  /** Each value is emulated given those before it. */
  readonly isSerial: boolean;
  /** A mixture has none. */
  readonly stage: LinearStage | undefined;
}

/** Sines and cosines of one parameter, at multiples of `step` radians for each unit of its own scale. */
export interface Harmonics {
  readonly parameter: number;
  readonly count: number;
  readonly step: number;
}

export interface EmulatorShape {
  readonly parameters: number;
  /** Features of the given values that belong to no record. */
  readonly covariates: number;
  readonly models: readonly SegmentModel[];
  readonly harmonics: readonly Harmonics[];
  readonly width: number;
  readonly blocks: number;
}

export interface EmulatorNetwork {
  readonly weights: Weights;
  /**
   * Takes each segment's values [N, width]. The result takes coordinates [2D + G, N · S]: the parameters on the standard
   * scale, then on their own, and then the covariates.
   */
  given(values: readonly tf.Tensor[]): (coordinates: tf.Tensor) => Prediction[];
}

/** Scales down the hundreds of features, so that one update of all their weights does not move a prediction far. */
const DAMPING = 0.3;
/** Limits the inputs. A point on a bound is infinitely far out on the standard scale, yet acts like its neighbours. */
const FARTHEST_STANDARD = 3;

export function buildEmulator(shape: EmulatorShape, seed: number): EmulatorNetwork {
  const { parameters: d, covariates, models, harmonics, width, blocks } = shape;
  const weights = new Weights(openStream(seed, "emulator"));
  const waves = harmonics.flatMap(({ parameter, count, step }) =>
    range(count).map((k) => ({ parameter, rate: (k + 1) * step })),
  );
  const independents = models.filter(({ segment, isSerial }) => !isMixture(segment) && !isSerial && !segment.image);
  const values = independents.reduce((sum, { segment }) => sum + segment.columns * segment.length, 0);
  // The last layer's inputs bound how many different shapes a curve can be made of.
  const wide = Math.min(256, Math.max(values > 32 ? 128 : 64, 5 * waves.length));
  const body = encoder(weights, 2 * d + covariates + 2 * waves.length, { width, blocks, outputGain: 1 });
  const gate = dense(weights, width, wide);
  const carrier = dense(weights, width + 2 * waves.length, wide);
  const sizes = { linear: 1 + d + covariates, narrow: width, wide };
  const outputs = models.map(({ segment, isSerial, stage }) => {
    if (!stage) return exchangeable(weights, sizes, segment);
    if (segment.image) return pictured(weights, sizes, segment, stage);
    return (isSerial ? serial : segment.isRecordwise ? recordwise : independent)(weights, sizes, segment, stage);
  });

  function computeWaves(own: tf.Tensor): tf.Tensor[] {
    if (waves.length === 0) return [];
    const rates = matrix(2 * waves.length, d + covariates, (i, j) =>
      waves[i >> 1].parameter === j ? waves[i >> 1].rate : 0,
    );
    const phases = perFeature(range(2 * waves.length).map((i) => (i % 2) * (Math.PI / 2)));
    return [linear(rates, own).add(phases).sin()];
  }

  return {
    weights,
    given(observed) {
      const predictors = outputs.map((output, i) => output(observed[i]));
      return (coordinates) => {
        const [standard, own] = tf.split(coordinates, [d, d + covariates]);
        const periodic = computeWaves(own);
        const limited = softLimit(standard, FARTHEST_STANDARD);
        const h = body(tf.concat([limited, own, ...periodic.map((x) => x.mul(DAMPING))]));
        const terms = tf.concat([own.slice([0], [1]).onesLike(), own]).transpose();
        const narrow = h.mul(DAMPING).transpose();
        const gated = silu(gate(h)).mul(carrier(tf.concat([h, ...periodic])));
        const features = { linear: terms, narrow, wide: gated.mul(DAMPING).transpose() };
        return predictors.map((predict) => predict(features));
      };
    },
  };
}
