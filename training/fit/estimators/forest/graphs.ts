/** Forests as tables of nodes, which the encoder walks with Gather. So every engine runs them with no code of their own. */

import * as tf from "@tensorflow/tfjs";
import { ATOMS, type BootstrapTree } from "../../../../numerics/forest.ts";
import { range } from "../../../../numerics/rows.ts";
import type { Binned, TreeNode } from "../../../../numerics/tree.ts";
import { FILES } from "../../../../runtime/bundle/names.ts";
import { normalCdf } from "../../../tensors/ops.ts";
import { DRAWS, OBSERVATIONS } from "../../../tensors/tracer/axes.ts";
import { trace } from "../../../tensors/tracer/trace.ts";
import type { Marginals } from "../../preprocess/marginals.ts";
import type { Preprocessing } from "../../preprocess/preprocess.ts";

/** A leaf points at itself, and its cut is its number plus this, which no feature reaches. */
const LEAF = 2 ** 23;

/** Every tree of every forest, end to end. */
export class Tables {
  readonly roots: number[] = [];
  readonly features: number[] = [];
  readonly cuts: number[] = [];
  readonly next: number[] = [];
  /** For each leaf, its share of the prediction and then its atoms. */
  readonly leaves: number[] = [];
  depth = 0;

  add({ nodes }: BootstrapTree, { cuts }: Binned, describeLeaf: (leaf: TreeNode) => number[]): void {
    const root = this.cuts.length;
    this.roots.push(root);
    for (const [i, node] of nodes.entries()) {
      const { split } = node;
      this.features.push(split?.feature ?? 0);
      this.next.push(root + (split?.below ?? i));
      this.cuts.push(split ? cuts[split.feature][split.bin] : LEAF + this.leaves.length / (1 + ATOMS));
      if (!split) this.leaves.push(...describeLeaf(node));
      this.depth = Math.max(this.depth, node.depth);
    }
  }
}

const toIndices = (x: tf.Tensor): tf.Tensor => tf.cast(x, "int32");

/** From each row of `table` [N, columns], the entries at that row's `columns` [N, K]. */
function pickInRows(table: tf.Tensor, columns: tf.Tensor): tf.Tensor {
  const rows = toIndices(table.slice([0, 0], [-1, 1]).onesLike().cumsum(0, true));
  const indices = rows.mul(tf.scalar(table.shape[1] as number, "int32")).add(toIndices(columns));
  return tf.gather(table.reshape([-1]), indices.reshape([-1])).reshape(columns.shape);
}

export function exportForests(
  tables: Tables,
  quantities: number,
  { observation }: Preprocessing,
  marginals: Marginals,
): Record<string, Uint8Array> {
  const trees = tables.roots.length / quantities;
  const atoms = trees * ATOMS;
  const encoder = trace(observation.inputShapes, (inputs) => {
    const x = observation.scale(observation.statistics(observation.fromInputs(inputs))).networkInput.transpose();
    const [features, cuts, next] = [tables.features, tables.cuts, tables.next].map((values) => tf.tensor(values));
    const lookUp = (table: tf.Tensor, at: tf.Tensor): tf.Tensor =>
      tf.gather(table, toIndices(at).reshape([-1])).reshape([OBSERVATIONS, -1]);
    const zeros = x.slice([0, 0], [-1, 1]).zerosLike();
    let at = zeros.add(tf.tensor([tables.roots]));
    for (let level = 0; level < tables.depth; level++) {
      const isAbove = pickInRows(x, lookUp(features, at)).greater(lookUp(cuts, at));
      at = lookUp(next, at).add(tf.cast(isAbove, "float32"));
    }
    const reached = lookUp(tf.tensor(tables.leaves).reshape([-1, 1 + ATOMS]), lookUp(cuts, at).sub(LEAF));
    const [centres, residuals] = tf.split(reached.reshape([-1, trees, 1 + ATOMS]), [1, ATOMS], 2);
    return { context: residuals.add(centres.mean(1, true)).reshape([OBSERVATIONS, -1]) };
  });
  const shapes = { context: [OBSERVATIONS, quantities * atoms], noise: [OBSERVATIONS, quantities, DRAWS] };
  const sampler = trace(shapes, ({ context, noise }) => {
    const firsts = tf.tensor(range(quantities).map((j) => [j * atoms]));
    const picks = normalCdf(noise).mul(atoms).floor();
    const chosen = picks.clipByValue(0, atoms - 1).add(firsts);
    const standard = pickInRows(context, chosen.reshape([OBSERVATIONS, -1])).reshape(noise.shape);
    const draws = marginals.inverse(standard.transpose([1, 0, 2]).reshape([quantities, -1]));
    return { draws: draws.reshape([quantities, OBSERVATIONS, DRAWS]).transpose([1, 0, 2]) };
  });
  return { [FILES.encoder]: encoder, [FILES.sampler]: sampler };
}
