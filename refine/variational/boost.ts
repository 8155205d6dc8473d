/**
 * One step of variational boosting (Miller, Foti and Adams 2017). With q frozen, it fits h and ρ in q′ = (1 − ρ)·q + ρ·h
 * to maximise E_q′ [log π − log q′]. It stops when R̂ finds the iterates stationary, and gives their average.
 */

import { adamCorrection, adamStep, toScalar } from "../../numerics/adam.ts";
import type { Generator } from "../../numerics/generator.ts";
import { Gaussian, type Mixture, mixtureGradient, mixtureLogDensity, sampleMixture } from "../../numerics/mixture.ts";
import { type LogDensity, minus, type Point, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean, largest } from "../../numerics/statistics.ts";
import { rHat } from "./diagnostics.ts";
import {
  differenced,
  estimateHessian,
  type Gradient,
  type LowRank,
  marginalSds,
  reducedGradient,
  toDense,
} from "./gradient.ts";

const DRAWS = 16;
const RATES = [0.1, 0.02];
/** Short memories, since a fit takes only hundreds of steps and its gradients have little noise. */
const ADAM = { momentum: 0.7, squares: 0.95, floor: 1e-6 };
const WINDOW = 120;
const MOST_STEPS = 1500;
const SETTLED = 1.1;

export interface Boosted {
  readonly mixture: Mixture;
  readonly steps: number;
  /** The largest over the coordinates, at the end. */
  readonly rHat: number;
  readonly isSettled: boolean;
}

export async function boost(
  target: LogDensity,
  frozen: Mixture,
  first: LowRank,
  generator: Generator,
): Promise<Boosted> {
  const [d, rank] = [first.mean.length, first.factors[0].length];
  // The optimiser's vector: the mean, the log scales, the factors, and the logit of ρ.
  const componentOf = (values: Point): LowRank => ({
    mean: values.slice(0, d),
    scale: values.slice(d, 2 * d).map(Math.exp),
    factors: range(d).map((j) => values.slice(2 * d + j * rank, 2 * d + (j + 1) * rank)),
  });
  function mixtureOf(values: Point): Mixture {
    const share = frozen.length > 0 ? 1 / (1 + Math.exp(-Math.max(-8, Math.min(8, values[values.length - 1])))) : 1;
    return [
      ...frozen.map(({ weight, mean, covariance }) => new Gaussian(weight * (1 - share), mean, covariance)),
      toDense(componentOf(values), share),
    ];
  }
  async function excessOver(mixture: Mixture, points: readonly Point[]): Promise<number> {
    const logs = await target(points);
    return computeMean(points.map((point, i) => Math.max(-1e6, logs[i] - mixtureLogDensity(mixture, point)) || 0));
  }

  let values = [...first.mean, ...first.scale.map(Math.log), ...first.factors.flat(), -2];
  const adam = values.map(() => ({ momentum: toScalar(0), squares: toScalar(0), direction: toScalar(0) }));
  let [steps, worst, isSettled] = [0, Infinity, false];
  let hessian: Point[] = [];
  for (const rate of RATES) {
    const history: Point[] = [];
    for (isSettled = false; !isSettled && history.length < MOST_STEPS; steps++) {
      const [component, mixture] = [componentOf(values), mixtureOf(values)];
      const sds = marginalSds(component);
      const slopes = differenced(
        target,
        sds.map((sd) => sd / 20),
      );
      // The terms in which q′'s own parameters move its density average to 0, and are left out.
      const gradient: Gradient = async (points) =>
        (await slopes(points)).map((slope, i) => minus(slope, mixtureGradient(mixture, points[i])));
      if (steps % (d > 10 ? 10 : 1) === 0) hessian = await estimateHessian(gradient, component.mean, sds);
      const found = await reducedGradient(component, gradient, hessian, DRAWS, generator);
      const own = [toDense(component, 1)];
      const gain =
        frozen.length > 0
          ? (await excessOver(mixture, sampleMixture(own, DRAWS, generator))) -
            (await excessOver(mixture, sampleMixture(frozen, DRAWS, generator)))
          : 0;
      // Adam, in units of the component's own width, so that one rate suits any posterior.
      const units = [
        ...sds,
        ...sds.map(() => 1),
        ...sds.flatMap((sd) => Array<number>(rank).fill(sd / Math.sqrt(rank))),
        2,
      ];
      const raw = [
        ...found.mean,
        ...found.scale.map((slope, j) => slope * component.scale[j]),
        ...found.factors.flat(),
        gain,
      ];
      values = values.map((value, k) => {
        const slope = Math.max(-1e6, Math.min(1e6, raw[k] * units[k]));
        adam[k] = adamStep(adam[k], toScalar(slope), ADAM);
        return value + rate * units[k] * adamCorrection(steps + 1, ADAM) * Number(adam[k].direction);
      });
      history.push(values);
      if (history.length < WINDOW || history.length % 20 > 0) continue;
      // Factors may turn without changing anything, so the widths are watched in their place. Faint noise hides mere rounding.
      const watched = history
        .slice(-WINDOW)
        .map((each) => [
          ...each.slice(0, d).map((value, j) => value / sds[j]),
          ...marginalSds(componentOf(each)).map(Math.log),
          mixtureOf(each).at(-1)?.weight ?? 1,
        ]);
      const figures = toColumns(watched).map((column) =>
        rHat(column.map((value) => value + 0.02 * generator.normal())),
      );
      worst = largest(figures);
      isSettled = computeMean(figures) < SETTLED && worst < SETTLED + 0.3;
    }
    values = toColumns(history.slice(-WINDOW / 2)).map(computeMean);
  }
  return { mixture: mixtureOf(values), steps, rHat: worst, isSettled };
}
