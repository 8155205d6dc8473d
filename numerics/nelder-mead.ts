import { minus, type Point } from "./points.ts";

export interface Minimum {
  readonly point: Point;
  readonly cost: number;
}

/** Nelder and Mead's search, with Gao and Han's coefficients. It needs no gradient, and treats NaN as infinite. */
export function nelderMead(
  costOf: (point: Point) => number,
  start: Point,
  steps: Point,
  most = 120 * start.length,
): Minimum {
  const n = Math.max(2, start.length);
  const finite = (point: Point): Minimum => {
    const cost = costOf(point);
    return { point, cost: Number.isNaN(cost) ? Infinity : cost };
  };
  let corners = [start, ...start.map((value, j) => start.with(j, value + steps[j]))].map(finite);
  const last = start.length;
  if (last === 0) return corners[0];
  for (let iteration = 0; iteration < most; iteration++) {
    corners.sort((a, b) => a.cost - b.cost || 0);
    const [best, worst] = [corners[0], corners[last]];
    if (worst.cost - best.cost < 1e-4 && iteration > 2 * last) break;
    const centre = start.map((_, j) => (corners.reduce((sum, { point }) => sum + point[j], 0) - worst.point[j]) / last);
    const along = (from: Point, to: Point, share: number): Minimum =>
      finite(minus(to, from).map((gap, j) => from[j] + share * gap));
    const reflected = along(centre, worst.point, -1);
    if (reflected.cost < corners[last - 1].cost) {
      const farther = reflected.cost < best.cost ? along(centre, worst.point, -1 - 2 / n) : reflected;
      corners[last] = farther.cost < reflected.cost ? farther : reflected;
      continue;
    }
    const nearer = along(centre, reflected.cost < worst.cost ? reflected.point : worst.point, 0.75 - 0.5 / n);
    if (nearer.cost < Math.min(reflected.cost, worst.cost)) corners[last] = nearer;
    else corners = corners.map((corner) => (corner === best ? best : along(best.point, corner.point, 1 - 1 / n)));
  }
  return corners.reduce((best, each) => (each.cost < best.cost ? each : best));
}
