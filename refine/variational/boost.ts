/**
 * One step of variational boosting (Miller, Foti and Adams 2017). With q frozen, it fits h and ρ in
 * q′ = (1 − ρ)·q + ρ·h to maximise E_q′ [log π − log q′]. Once R̂ finds the iterates stationary, it gives their average.
 */

import { adamCorrection, adamStep, toScalar } from "../../numerics/adam.ts";
import type { Generator } from "../../numerics/generator.ts";
import {
  type Mixture,
  mixtureGradient,
  mixtureLogDensity,
  reweighMixture,
  sampleMixture,
} from "../../numerics/mixture.ts";
import { type LogDensity, minus, type Point, toColumns } from "../../numerics/points.ts";
import { range } from "../../numerics/rows.ts";
import { computeMean, largest } from "../../numerics/statistics.ts";
import { rHat } from "./diagnostics.ts";
import {
  differentiate,
  estimateGradient,
  estimateHessian,
  type Gradient,
  type LowRank,
  marginalSds,
  toDense,
} from "./gradient.ts";

/** Few `draws` suffice with a control variate. It runs at each rate until it is stationary, or for `mostSteps`. */
const SCHEDULE = { draws: 16, rates: [0.1, 0.02], mostSteps: 1500 };
/** Short memories, since a fit takes only hundreds of steps and its gradients have little noise. */
const ADAM = { momentum: 0.7, squares: 0.95, floor: 1e-6 };
/** R̂ over a `window` must average below `mean`, and nowhere be `slack` above it. Faint `noise` hides rounding. */
const STATIONARY = { window: 120, every: 20, mean: 1.1, slack: 0.3, noise: 0.02 };
/** Finite differences are small beside the component's width, yet large beside float32 rounding. */
const DIFFERENCES_PER_SD = 20;
/** A Hessian takes 2d gradients, so past `dimensions` it is renewed only `every` so many steps. */
const HESSIAN = { dimensions: 10, every: 10 };
/** The logit of ρ starts low, so that a new component disturbs the fit little. Its limit keeps every weight above 0. */
const LOGIT = { first: -2, limit: 8 };
/** It keeps a point of zero density from making a log ratio or a gradient infinite. */
const HUGE = 1e6;

const clip = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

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
  const toComponent = (values: Point): LowRank => ({
    mean: values.slice(0, d),
    scale: values.slice(d, 2 * d).map(Math.exp),
    factors: range(d).map((j) => values.slice(2 * d + j * rank, 2 * d + (j + 1) * rank)),
  });
  function toMixture(values: Point): Mixture {
    const share = frozen.length > 0 ? 1 / (1 + Math.exp(-clip(values[values.length - 1], LOGIT.limit))) : 1;
    return [...reweighMixture(frozen, 1 - share), toDense(toComponent(values), share)];
  }
  /** The mean of log π − log q′ under `part` of q′. */
  async function estimateLogRatio(mixture: Mixture, part: Mixture): Promise<number> {
    const points = sampleMixture(part, SCHEDULE.draws, generator);
    const logs = await target(points);
    return computeMean(points.map((point, i) => Math.max(-HUGE, logs[i] - mixtureLogDensity(mixture, point)) || 0));
  }

  let values = [...first.mean, ...first.scale.map(Math.log), ...first.factors.flat(), LOGIT.first];
  const adam = values.map(() => ({ momentum: toScalar(0), squares: toScalar(0), direction: toScalar(0) }));
  let [steps, worst, isSettled] = [0, Infinity, false];
  let hessian: Point[] = [];
  for (const rate of SCHEDULE.rates) {
    const history: Point[] = [];
    for (isSettled = false; !isSettled && history.length < SCHEDULE.mostSteps; steps++) {
      const [component, mixture] = [toComponent(values), toMixture(values)];
      const sds = marginalSds(component);
      const differences = sds.map((sd) => sd / DIFFERENCES_PER_SD);
      const slopes = differentiate(target, differences);
      // The terms in which q′'s own parameters move its density average to 0, and are left out.
      const gradient: Gradient = async (points) =>
        (await slopes(points)).map((slope, i) => minus(slope, mixtureGradient(mixture, points[i])));
      if (d <= HESSIAN.dimensions || steps % HESSIAN.every === 0)
        hessian = await estimateHessian(gradient, component.mean, sds);
      const found = await estimateGradient(component, gradient, hessian, SCHEDULE.draws, generator);
      const own = [toDense(component, 1)];
      const gain =
        frozen.length > 0 ? (await estimateLogRatio(mixture, own)) - (await estimateLogRatio(mixture, frozen)) : 0;
      // Adam works in units of the component's own width, so that one rate suits any posterior.
      const factorUnits = sds.flatMap((sd) => Array<number>(rank).fill(sd / Math.sqrt(rank)));
      const units = [...sds, ...sds.map(() => 1), ...factorUnits, 2];
      const logScaleSlopes = found.scale.map((slope, j) => slope * component.scale[j]);
      const raw = [...found.mean, ...logScaleSlopes, ...found.factors.flat(), gain];
      values = values.map((value, k) => {
        adam[k] = adamStep(adam[k], toScalar(clip(raw[k] * units[k], HUGE)), ADAM);
        return value + rate * units[k] * adamCorrection(steps + 1, ADAM) * Number(adam[k].direction);
      });
      history.push(values);
      if (history.length < STATIONARY.window || history.length % STATIONARY.every > 0) continue;
      // The factors can rotate without changing the Gaussian, so the marginal sds are monitored in their place.
      const monitor = (each: Point): Point => [
        ...each.slice(0, d).map((value, j) => value / sds[j]),
        ...marginalSds(toComponent(each)).map(Math.log),
        toMixture(each).at(-1)?.weight ?? 1,
      ];
      const traces = toColumns(history.slice(-STATIONARY.window).map(monitor));
      const rHats = traces.map((trace) => rHat(trace.map((value) => value + STATIONARY.noise * generator.normal())));
      worst = largest(rHats);
      isSettled = computeMean(rHats) < STATIONARY.mean && worst < STATIONARY.mean + STATIONARY.slack;
    }
    values = toColumns(history.slice(-STATIONARY.window / 2)).map(computeMean);
  }
  return { mixture: toMixture(values), steps, rHat: worst, isSettled };
}
