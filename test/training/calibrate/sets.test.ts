import fc from "fast-check";
import { expect, test } from "vitest";
import { createGenerator } from "../../../numerics/generator.ts";
import { createRows, getRow, range } from "../../../numerics/rows.ts";
import { computeThreshold, findLeaf } from "../../../runtime/answer/adaptive.ts";
import { calibrateSet, chooseSizeCuts } from "../../../training/calibrate/sets.ts";
import { encodeTree } from "../../../training/calibrate/tree.ts";
import { expectNear, mean } from "../../support/statistics.ts";

const generator = createGenerator(1);

/** The features are a size, a location and a width. `scaleOf` says how the scores depend on them. */
function pairs(count, scaleOf) {
  const features = createRows(count, 3);
  const scores = new Float32Array(count).map((_, i) => {
    getRow(features, i).set([Math.ceil(100 * generator.uniform()), generator.uniform(), generator.uniform()]);
    return Math.abs(generator.normal()) * scaleOf(...getRow(features, i));
  });
  return { features, scores };
}

function coverageOf(scaleOf) {
  const calibration = pairs(10_000, scaleOf);
  const set = calibrateSet({
    ...calibration,
    sizeCuts: chooseSizeCuts(calibration.features, 1),
    width: 2,
    isTied: false,
  });
  const { features, scores } = pairs(40_000, scaleOf);
  const within = (isIn, level = 0.9) =>
    mean(
      range(features.count)
        .filter((i) => isIn(...getRow(features, i)))
        .map((i) => Number(scores[i] <= computeThreshold(set, getRow(features, i), level))),
    );
  return { set, within };
}

// A group of 500 scores has a coverage error of 1.3 points, and 4 points is three of those.
test.each([
  ["few records", (size) => (size < 8 ? 4 : 1), (size) => size < 8],
  ["narrow posteriors", (_, __, width) => 1 / (0.1 + width), (_, __, width) => width < 0.2],
  [
    "one stretch of a parameter",
    (_, location) => (location > 0.3 && location < 0.45 ? 3 : 1),
    (_, location) => location > 0.3 && location < 0.45,
  ],
])("a network that is worse for %s covers there and elsewhere alike", (_, scaleOf, isIn) => {
  const { within } = coverageOf(scaleOf);
  expectNear(within(isIn), 0.9, 0.04);
  expectNear(
    within((...features) => !isIn(...features)),
    0.9,
    0.02,
  );
  for (const level of [0.5, 0.999])
    expectNear(
      within(() => true, level),
      level,
      4 * Math.sqrt((level * (1 - level)) / 6000),
    );
});

test("a good network gets no tree, and a level past all the scores the whole support", () => {
  const { set } = coverageOf(() => 1);
  expect(set.tree).toHaveLength(0);
  expect(computeThreshold(set, Float32Array.of(1, 0, 0), 0.9995)).toBeLessThan(5);
  expect(computeThreshold(set, Float32Array.of(1, 0, 0), 0.99999)).toBe(Infinity);
});

test("a stored tree sends any features to the leaf that it names", () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.constant("leaf"),
      fc.record({ feature: fc.nat(1), cut: fc.nat(5), below: tie("tree"), above: tie("tree") }),
    ),
  }));
  const leaves = (node) => (node === "leaf" ? 1 : leaves(node.below) + leaves(node.above));
  const walk = (node, features) => {
    if (node === "leaf") return 0;
    return features[node.feature] < node.cut
      ? walk(node.below, features)
      : leaves(node.below) + walk(node.above, features);
  };
  fc.assert(
    fc.property(
      tree,
      fc.tuple(fc.nat(5), fc.nat(5)),
      (node, features) => findLeaf(encodeTree(node), features) === walk(node, features),
    ),
    { seed: 1 },
  );
});
