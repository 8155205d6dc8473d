import { minus, type Point } from "./points.ts";
import { argMin } from "./statistics.ts";

export interface Minimum {
  readonly point: Point;
  readonly cost: number;
}

/** The search gives up after so many iterations a dimension, or ends once the corners' costs are this close. */
const STOP = { iterations: 120, spread: 1e-4 };

type Cost = (point: Point) => number;

/** Nelder and Mead's (1965) simplex search, with Gao and Han's (2012) coefficients. It treats NaN as infinite. */
export function nelderMead(f: Cost, start: Point, steps: Point, most = STOP.iterations * start.length): Minimum {
  const n = Math.max(2, start.length);
  const evaluate = (point: Point): Minimum => {
    const cost = f(point);
    return { point, cost: Number.isNaN(cost) ? Infinity : cost };
  };
  let corners = [start, ...start.map((value, j) => start.with(j, value + steps[j]))].map(evaluate);
  const last = start.length;
  if (last === 0) return corners[0];
  for (let iteration = 0; iteration < most; iteration++) {
    corners.sort((a, b) => a.cost - b.cost || 0);
    const [best, worst] = [corners[0], corners[last]];
    if (worst.cost - best.cost < STOP.spread && iteration > 2 * last) break;
    const centre = start.map((_, j) => (corners.reduce((sum, { point }) => sum + point[j], 0) - worst.point[j]) / last);
    const moveAlong = (from: Point, to: Point, share: number): Minimum =>
      evaluate(minus(to, from).map((gap, j) => from[j] + share * gap));
    const reflected = moveAlong(centre, worst.point, -1);
    if (reflected.cost < corners[last - 1].cost) {
      const expanded = reflected.cost < best.cost ? moveAlong(centre, worst.point, -1 - 2 / n) : reflected;
      corners[last] = expanded.cost < reflected.cost ? expanded : reflected;
      continue;
    }
    const contracted = moveAlong(centre, reflected.cost < worst.cost ? reflected.point : worst.point, 0.75 - 0.5 / n);
    if (contracted.cost < Math.min(reflected.cost, worst.cost)) corners[last] = contracted;
    else corners = corners.map((corner) => (corner === best ? best : moveAlong(best.point, corner.point, 1 - 1 / n)));
  }
  return argMin(corners, ({ cost }) => cost);
}
