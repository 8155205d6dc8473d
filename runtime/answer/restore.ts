/** The edge of an answer: from the rescaled units that graphs work in to the user's. */

import { restoreElement, sumLogScales } from "../../problem/rescaling.ts";
import { listElements } from "../../problem/variables.ts";
import type { Answer, Interval } from "./answer.ts";
import type { Quantity } from "./quantities.ts";

/** The draws of a rescaled quantity are float64, since float32 could not hold them. */
export type Draws = Float32Array | Float64Array;

export const isDraws = (value: unknown): value is Draws =>
  value instanceof Float32Array || value instanceof Float64Array;

/** Nine digits are enough to give back a float32 exactly. A float64 keeps all of its own. */
export const shortenDraw = (draws: Draws, value: number): number =>
  draws instanceof Float64Array ? value : Number(value.toPrecision(9));

type Figures = Partial<Pick<Answer, "samples" | "summary" | "intervals" | "region" | "mode">>;

/** A value, kept within the declared bounds, which rounding to float32 may have crossed. */
export function restoreQuantity(quantity: Quantity, value: number): number {
  const { low, high, rescaling } = quantity;
  if (!rescaling) return value;
  return Math.min(high ?? Infinity, Math.max(low ?? -Infinity, restoreElement(quantity, 0, value)));
}

function restoreInterval(interval: Interval, quantity: Quantity): Interval {
  const restore = (end: number | null, bound: number | null): number | null =>
    end === null
      ? bound
      : quantity.kind === "circle"
        ? restoreElement(quantity, 0, end)
        : restoreQuantity(quantity, end);
  return { ...interval, lower: restore(interval.lower, quantity.low), upper: restore(interval.upper, quantity.high) };
}

/** `parameters` are as the manifest declares them. `observed` are the values that a query may predict. */
export function restoreAnswer<A extends Figures>(
  answer: A,
  parameters: readonly Quantity[],
  observed: readonly Quantity[] = [],
): A {
  const rescaled = listElements([...parameters, ...observed].filter(({ rescaling }) => rescaling));
  if (rescaled.length === 0) return answer;
  function restoreEach<T>(
    figures: Record<string, T>,
    restore: (figure: T, quantity: Quantity) => T,
  ): Record<string, T> {
    const own = rescaled.filter(({ name }) => Object.hasOwn(figures, name));
    return { ...figures, ...Object.fromEntries(own.map((each) => [each.name, restore(figures[each.name], each)])) };
  }
  const { samples, summary, intervals, region, mode } = answer;
  const least = region?.minLogProb ?? null;
  return {
    ...answer,
    ...(samples && {
      samples: restoreEach<Draws>(samples, (draws, each) => Float64Array.from(draws, (x) => restoreQuantity(each, x))),
    }),
    ...(summary && {
      summary: restoreEach(summary, ({ mean, sd, median }, each) => ({
        mean: restoreQuantity(each, mean),
        sd: sd * (each.rescaling?.scale[0] ?? 1),
        median: restoreQuantity(each, median),
      })),
    }),
    ...(intervals && { intervals: restoreEach(intervals, restoreInterval) }),
    ...(mode && { mode: restoreEach(mode, (value, each) => restoreQuantity(each, value as number)) }),
    ...(least !== null && { region: { ...region, minLogProb: least - sumLogScales(parameters) } }),
  };
}
