/** The sampler and the proposal alone, on the exact posterior of SLCP-256, which has a mode for each pattern of signs. */

import { temper } from "../../numerics/chains.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { batched, type Point, resampleItems, toPoints } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean, computeMoments, normaliseLogWeights } from "../../numerics/statistics.ts";
import { drawProposals } from "../../refine/methods/neural-proposal.ts";
import { nodeEngine } from "../../runtime/node.ts";
import { printTable } from "../print.ts";

const TRUTH = [1.5, 2, 1.3, 1.2, 1.8, 2.5, 1.6, 1.1];
const [BATCHES, DRAWS] = [5, 1000];
const termOf = (value: number, j: number): number =>
  Math.abs(value) < 3 ? -2.5 * (value ** 2 - TRUTH[j] ** 2) ** 2 : -Infinity;

function rowOf(title: string, points: readonly Point[]): string[] {
  const batches = range(BATCHES).map((k) => {
    const counts = Array<number>(256).fill(0);
    for (const point of points.slice(k * DRAWS, (k + 1) * DRAWS))
      counts[point.reduce((mode, value) => 2 * mode + Number(value > 0), 0)]++;
    return [
      counts.filter((count) => count === 0).length,
      256 * computeMean(counts.map((count) => Math.abs(count / DRAWS - 1 / 256))),
    ];
  });
  const shapes = [0, 5]
    .map((j) => computeMoments(points.map((point) => Math.abs(point[j]))))
    .map(({ mean, sd }) => `${mean.toFixed(3)} ± ${sd.toFixed(3)}`);
  return [title, ...[0, 1].map((k) => computeMean(batches.map((batch) => batch[k])).toFixed(k + 1)), ...shapes];
}

export async function modes(): Promise<void> {
  const generator = createGenerator(1);
  const grid = range(6000).map((i) => (i + 0.5) / 1000 - 3);
  const exact = toPoints(
    TRUTH.map((_, j) =>
      resampleItems(grid, BATCHES * DRAWS, generator, normaliseLogWeights(grid.map((value) => termOf(value, j)))),
    ),
  );
  const start = {
    sample: (count: number) => range(count).map(() => TRUTH.map(() => 6 * generator.uniform() - 3)),
    logDensity: batched((point) => (point.every((value) => Math.abs(value) < 3) ? 0 : -Infinity)),
  };
  const { points } = await temper(
    start,
    batched((point) => point.reduce((sum, value, j) => sum + termOf(value, j), 0)),
    10_000,
    generator,
  );
  const flow = await drawProposals(points, BATCHES * DRAWS, {
    engine: await nodeEngine(),
    seed: 1,
    generator,
    reporter: {},
  });
  printTable(
    ["Draws", "Missed modes", "Imbalance", "Size of θ₁", "Size of θ₆"],
    [rowOf("Exact", exact), rowOf("Chains", points), rowOf("Proposal", flow)],
  );
}
