/**
 * A convolutional summary network that knows where things are. A strided convolution reads each patch of pixels, and a
 * second one each cell of 2 by 2 patches, beside the cell's coordinates (Liu et al. 2018). The cells are then pooled by
 * attention, which finds a small object in a large frame, and by their mean and first moments.
 *
 * Patches do not overlap, so each convolution is a reshape and a matrix product, which every engine has.
 */

import * as tf from "@tensorflow/tfjs";
import { type ImageSize, readImageSize } from "../../problem/image.ts";
import type { Collection } from "../../problem/observation.ts";
import { dense, staggeredBias } from "../tensors/layers.ts";
import { matrix, padTo, silu, softmax } from "../tensors/ops.ts";
import { drawImages } from "./image-chart.ts";
import { IMAGE_FAULTS } from "./image-faults.ts";
import { listImageStatistics } from "./image-statistics.ts";
import { type FieldKind, type RecordsKind, SUMMARY_WIDTH } from "./kind.ts";

/** The channels of the first convolution, for patches of up to `pixels` and for larger ones. */
const CHANNELS = { pixels: 16, small: 16, large: 24 };
/** Patches along each side of a cell. */
const CELL = 2;

/** Patches and their number both grow as the square root of a side: 4 pixels for 32, and 8 for 128. */
function cutSide(side: number): { patch: number; cells: number } {
  const patch = Math.ceil(Math.sqrt(side / 2));
  return { patch, cells: Math.ceil(side / (CELL * patch)) };
}

const measure = ({ records }: Collection): ImageSize => readImageSize(records) as ImageSize;

/** An image's graph input, [1 + width, rows, N], to its pixels row after row, [1, height · width, N]. */
export function readPixels(raw: tf.Tensor, { height, width }: ImageSize): tf.Tensor {
  const byRow = padTo(raw, height).slice([1]).transpose([1, 0, 2]);
  return byRow.reshape([1, height * width, -1]);
}

/** [height, width, N] to [pixels of a patch, patches, N]. The patches that have one place in their cells lie together. */
function cutPatches(pixels: tf.Tensor, size: ImageSize): tf.Tensor {
  const [down, across] = [size.height, size.width].map(cutSide);
  const [height, width] = [down, across].map(({ patch, cells }) => cells * CELL * patch);
  const padded = pixels.pad([
    [0, height - size.height],
    [0, width - size.width],
    [0, 0],
  ]);
  return padded
    .reshape([down.cells, CELL, down.patch, across.cells, CELL, across.patch, -1])
    .transpose([2, 5, 1, 4, 0, 3, 6])
    .reshape([down.patch * across.patch, CELL * CELL * down.cells * across.cells, -1]);
}

const summarise: RecordsKind["summarise"] = (collection, _, scale) => {
  const size = measure(collection);
  const [down, across] = [size.height, size.width].map(cutSide);
  const unflatten = (pixels: tf.Tensor): tf.Tensor => pixels.reshape([size.height, size.width, -1]);
  const { sources, compute } = listImageStatistics(collection.name, size);
  const max = CELL * CELL * down.cells * across.cells;
  return {
    shape: { kind: "image", max, features: down.patch * across.patch, cellsAcross: across.cells },
    sources,
    statistics: (raw) => compute(unflatten(scale(raw).scaled)),
    networkInput(raw) {
      const patches = cutPatches(unflatten(scale(raw).networkInput), size);
      return tf.concat([patches.slice([0], [1]).onesLike(), patches]);
    },
  };
};

const network: RecordsKind["network"] = (weights, { features, max, cellsAcross = 1 }) => {
  const cells = max / (CELL * CELL);
  const channels = features > CHANNELS.pixels ? CHANNELS.large : CHANNELS.small;
  const ofPatch = dense(weights, features, channels, { bias: staggeredBias });
  const ofCell = dense(weights, CELL * CELL * channels, SUMMARY_WIDTH);
  const ofPlace = dense(weights, 2, SUMMARY_WIDTH, { gain: 0.5 });
  const attend = dense(weights, SUMMARY_WIDTH, 1);
  const last = dense(weights, 4 * SUMMARY_WIDTH + 2, SUMMARY_WIDTH);
  /** A cell's row and column, each with a spread near 1. */
  function locate(axis: number, cell: number): number {
    const [index, count] =
      axis === 0 ? [Math.floor(cell / cellsAcross), cells / cellsAcross] : [cell % cellsAcross, cellsAcross];
    return (Math.sqrt(3) * (2 * index + 1 - count)) / count;
  }
  return (input) => {
    const places = matrix(2, cells, locate).expandDims(2);
    const patches = silu(ofPatch(input.slice([1]))).reshape([CELL * CELL * channels, cells, -1]);
    const h = silu(ofCell(patches).add(ofPlace(places)));
    const attention = softmax(attend(h).squeeze([0]));
    const attended = [h, places].map((values) => values.mul(attention).sum(1));
    const moments = tf.split(places, 2).map((coordinate) => h.mul(coordinate).mean(1));
    return last(tf.concat([...attended, h.mean(1), ...moments]));
  };
};

export const image: FieldKind = {
  faults: IMAGE_FAULTS,
  draw: drawImages,
  records: {
    // All the pixels are one column, and so share one scale.
    layOut: (collection) => ({
      columns: [{ name: collection.name, field: collection.name }],
      length: measure(collection).height * measure(collection).width,
      read(raw) {
        const values = readPixels(raw, measure(collection));
        return { values, isRecord: values.onesLike() };
      },
    }),
    summarise,
    network,
  },
};
