import type { Generator } from "../numerics/generator.ts";
import { asDistribution, fitMixture, widened } from "../numerics/mixture.ts";
import type { Distribution, Point } from "../numerics/points.ts";
import { logSumExp } from "../numerics/statistics.ts";

/**
 * Half the prior, and half a widened copy of earlier draws, so that those save work where they are right and lose no
 * mode where they are wrong. Its draws are the prior's first, and some of the others may lie outside the prior.
 */
export function startingFrom(prior: Distribution, draws: readonly Point[], generator: Generator): Distribution {
  const usable = draws.filter((point) => point.every(Number.isFinite));
  if (usable.length < 100) return prior;
  const near = asDistribution(widened(fitMixture(usable, generator, 4), 2), generator);
  return {
    sample: (count) => [...prior.sample(Math.ceil(count / 2)), ...near.sample(Math.floor(count / 2))],
    async logDensity(points) {
      const [a, b] = [await prior.logDensity(points), await near.logDensity(points)];
      return points.map((_, i) => logSumExp([a[i], b[i]]) - Math.LN2);
    },
  };
}

/** Those of the points that the prior allows. */
export async function allowedBy(prior: Distribution, points: readonly Point[]): Promise<Point[]> {
  const logs = await prior.logDensity(points);
  return points.filter((_, i) => logs[i] > -Infinity);
}
