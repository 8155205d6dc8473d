import type { Generator } from "../numerics/generator.ts";
import { asDistribution, fitMixture, widenMixture } from "../numerics/mixture.ts";
import type { Distribution, Point } from "../numerics/points.ts";
import { logSumExp } from "../numerics/statistics.ts";

/** The mixture that is fitted to earlier draws. It is widened, since they may be overconfident. */
const MIXTURE = { leastDraws: 100, components: 4, widening: 2 };

/**
 * Half the prior, and half a mixture fitted to earlier draws. Those save work where they are right, and lose no mode
 * where they are wrong. A sample lists the prior's draws first, and the rest may lie outside the prior's support.
 */
export function buildStart(prior: Distribution, draws: readonly Point[], generator: Generator): Distribution {
  const usable = draws.filter((point) => point.every(Number.isFinite));
  if (usable.length < MIXTURE.leastDraws) return prior;
  const near = asDistribution(
    widenMixture(fitMixture(usable, generator, MIXTURE.components), MIXTURE.widening),
    generator,
  );
  return {
    sample: (count) => [...prior.sample(Math.ceil(count / 2)), ...near.sample(Math.floor(count / 2))],
    async logDensity(points) {
      const [a, b] = [await prior.logDensity(points), await near.logDensity(points)];
      return points.map((_, i) => logSumExp([a[i], b[i]]) - Math.LN2);
    },
  };
}

/** Those of the points that the prior allows. */
export async function keepAllowed(prior: Distribution, points: readonly Point[]): Promise<Point[]> {
  const logs = await prior.logDensity(points);
  return points.filter((_, i) => logs[i] > -Infinity);
}
