/** The colours and scales that all of a report's charts share. */

import { range } from "../numerics/rows.ts";
import { computeQuantiles } from "../numerics/statistics.ts";

export const BLUE = "#1f5fa8";

export const ORANGE = "#c8500f";

export const short = (value: number): string => {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(6));
  return (size >= 1e5 || (size > 0 && size < 1e-3) ? rounded.toExponential() : String(rounded)).replace("-", "−");
};

export const AS_PERCENT = { tickFormat: (share: number): string => `${short(100 * share)}%` };

/** Linear, unless the values are positive and most of them would be squeezed into a corner. */
export function scaleFor(values: readonly number[]): {
  type: "log" | "linear";
  domain: [number, number];
  ticks?: number[];
} {
  const [low, middle, high] = computeQuantiles(values.filter(Number.isFinite), [0.005, 0.5, 0.995]);
  if (!(low > 0 && high > 12 * middle))
    return { type: "linear", domain: low < high ? [low, high] : [low - 1, low + 1] };
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const stride = Math.ceil((last - first + 1) / 4);
  return {
    type: "log",
    domain: [low, high],
    ticks: range(4)
      .map((k) => 10 ** (first + k * stride))
      .filter((tick) => tick <= high),
  };
}
