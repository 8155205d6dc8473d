/** The colours and scales that all of a report's charts share. */

import { range } from "../numerics/rows.ts";
import { computeQuantiles } from "../numerics/statistics.ts";

export const BLUE = "#1f5fa8";
export const ORANGE = "#c8500f";

export const formatNumber = (value: number): string => {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(6));
  return (size >= 1e5 || (size > 0 && size < 1e-3) ? rounded.toExponential() : String(rounded)).replace("-", "−");
};

export const AS_PERCENT = { tickFormat: (share: number): string => `${formatNumber(100 * share)}%` };

/** A scale is logarithmic if its top is over `skew` times the median, and then has up to `ticks` powers of ten. */
const LOG_SCALE = { skew: 12, ticks: 4 };

type Scale = { type: "log" | "linear"; domain: [number, number]; ticks?: number[] };

/** Spans the central 99% of the values. Linear, unless they are positive and most would be squeezed into a corner. */
export function chooseScale(values: readonly number[]): Scale {
  const [low, middle, high] = computeQuantiles(values.filter(Number.isFinite), [0.005, 0.5, 0.995]);
  if (!(low > 0 && high > LOG_SCALE.skew * middle))
    return { type: "linear", domain: low < high ? [low, high] : [low - 1, low + 1] };
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const stride = Math.ceil((last - first + 1) / LOG_SCALE.ticks);
  const ticks = range(LOG_SCALE.ticks).map((k) => 10 ** (first + k * stride));
  return { type: "log", domain: [low, high], ticks: ticks.filter((tick) => tick <= high) };
}
