/**
 * Quantile regression forests, one for each quantity (Marin, Raynal, Pudlo, Ribatet and Robert, "ABC random forests for
 * Bayesian parameter inference"). At an observation x, simulation t has the weight
 *
 *     w(t) = mean over trees of (times t is in x's leaf) / (size of that leaf)
 *
 * and a draw is τ(t) + λ · (τ̂(x) − τ̂_oob(t)) for a t drawn by weight. With λ = 0 those are the paper's quantiles, and
 * with λ = 1 they have its recommended variance. Out-of-bag rows choose λ.
 */

import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import {
  assessForest,
  type BootstrapTree,
  chooseShift,
  computeResiduals,
  growBootstrapTree,
  type OutOfBag,
  pickAtoms,
  prepareTargets,
} from "../../../../numerics/forest.ts";
import { getColumn, range } from "../../../../numerics/rows.ts";
import { computeMean } from "../../../../numerics/statistics.ts";
import { binFeatures } from "../../../../numerics/tree.ts";
import { InputError } from "../../../../problem/errors.ts";
import { plainFields } from "../../../../problem/observation.ts";
import { isJoint } from "../../../../problem/priors/blocks.ts";
import { ANYWHERE } from "../../../../problem/priors/prior.ts";
import { listSupports } from "../../../../problem/schema.ts";
import { countValues, flatNames, listElements } from "../../../../problem/variables.ts";
import { withDerived } from "../../../problem/derived.ts";
import { openStream } from "../../../streams.ts";
import { mapRows } from "../../../tensors/map-rows.ts";
import { fitMarginals } from "../../preprocess/marginals.ts";
import type { StandaloneEstimator } from "../standalone.ts";
import { exportForests, Tables } from "./graphs.ts";

/** Each quantity takes a share of the leaves, and each observed value adds to the time of a split. */
const MOST_QUANTITIES = 32;
const MOST_VALUES = 1000;
/** Over all the forests. At 52 bytes each, a bundle then fits a free-plan Worker. */
const MOST_LEAVES = 50_000;
/** With the most trees, a forest has about as many atoms as there are reference draws. */
const [LEAST_TREES, MOST_TREES] = [24, 84];

const round = (value: number): number => Math.round(1000 * value) / 1000 + 0;

export const forest: StandaloneEstimator = {
  accept({ parameters, derived, observation }) {
    const joint = parameters.find(({ support }) => isJoint(support));
    if (joint)
      throw new InputError(
        "estimator",
        `A forest draws each quantity on its own, so it cannot keep the elements of "${joint.name}" in order or summing to 1.`,
      );
    const [quantities, values] = [countValues([...parameters, ...derived]), countValues(plainFields(observation))];
    if (quantities > MOST_QUANTITIES || values > MOST_VALUES)
      throw new InputError(
        "estimator",
        `A forest takes ${MOST_QUANTITIES} quantities and ${MOST_VALUES} observed values at most, but there are ${quantities} and ${values}.`,
      );
  },
  async fit({ engine, schema, preprocessing, pairs, seed, reporter }) {
    const { observation, layout } = preprocessing;
    const supports = [
      ...listSupports(schema),
      ...listElements(schema.derived).map(({ support }) => support ?? ANYWHERE),
    ];
    const truth = await mapRows(engine, [pairs.theta], (theta) => withDerived(schema, theta));
    const marginals = await fitMarginals(engine, supports, truth);
    const standard = await mapRows(engine, [truth], marginals.forward);
    const statisticRows = await observation.computeStatistics(pairs.x);
    const features = await mapRows(engine, [statisticRows], (statistics) => observation.scale(statistics).networkInput);
    const binned = binFeatures(features);
    const share = MOST_LEAVES / supports.length;
    const count = Math.max(LEAST_TREES, Math.min(MOST_TREES, Math.floor(share / Math.min(350, truth.count / 15))));
    const tables = new Tables();
    const scores: Omit<OutOfBag, "predictions">[] = [];
    for (const [j, { labels }] of supports.entries()) {
      const generator = openStream(seed, "weights", j);
      const targets = getColumn(standard, j);
      const prepared = prepareTargets(targets);
      const trees: BootstrapTree[] = [];
      while (trees.length < count) {
        trees.push(growBootstrapTree(binned, prepared, Math.floor(share / count), generator));
        reporter.progress?.("Growing trees", j * count + trees.length, supports.length * count);
        await yieldToEventLoop();
      }
      const { predictions, error, importance } = assessForest(trees, binned, targets);
      // A category's index cannot be shifted, so its λ is 0.
      const lambda = labels ? 0 : chooseShift(trees, binned, targets, predictions, generator);
      const residuals = computeResiduals(targets, predictions, lambda);
      for (const tree of trees)
        tables.add(tree, binned, (leaf) => [lambda * leaf.mean, ...pickAtoms(leaf, residuals, generator.uniform())]);
      scores.push({ error, importance });
    }

    const plain = listElements(layout.plain);
    const summaries = [
      ...observation.sources.map(({ name }) => name),
      ...plain.flatMap(({ name, optional }) => (optional ? [`${name} is missing`] : [])),
    ];
    const outOfBag = scores.map(({ error }) => round(error));
    const names = flatNames([...schema.parameters, ...schema.derived]);
    reporter.note?.(
      `Grew ${count} trees for each quantity. Out-of-bag error, as a share of the prior's variance: ${names.map((name, j) => `${name} ${outOfBag[j]}`).join(", ")}.`,
    );
    const importance = range(binned.bins.length).map((k) => [
      summaries[k],
      scores.map((each) => round(each.importance[k])),
    ]);
    return {
      graphs: exportForests(tables, supports.length, preprocessing, marginals),
      name: "forest",
      noise: supports.length,
      passes: 1,
      capabilities: { density: false, jointDraws: false },
      provenance: {
        steps: count,
        weights: 3 * tables.cuts.length + tables.leaves.length,
        validationLoss: computeMean(outOfBag),
        forest: { outOfBag, importance: Object.fromEntries(importance) },
      },
    };
  },
};
