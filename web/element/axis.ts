import { ticks } from "d3-array";
import { findCircle } from "../../problem/priors/blocks.ts";
import type { Interval } from "../../runtime/answer/answer.ts";
import type { Quantity } from "../../runtime/answer/quantities.ts";
import { unwrap } from "../../runtime/text.ts";

export type Span = readonly [low: number, high: number];

/**
 * An axis shows the whole support once the draws span a share `toSupport` of it, until they shrink to `fromSupport`.
 * Any other span is kept while they fill a share `keep` of it. The gaps between these stop the axis from flickering.
 */
const SPAN = { toSupport: 0.15, fromSupport: 0.05, keep: 0.3, margin: 0.25 };
/** One draw in this many is ignored at each end, so that outliers do not stretch the axis. */
const TRIM_ONE_IN = 200;

/**
 * An angle's circle is cut opposite its median, so that draws on both sides of the bounds are seen as one peak, under
 * one interval. A broad posterior whose interval stays within the bounds is left as it is.
 */
export function recentreAngle(
  quantity: Quantity,
  draws: Float32Array | undefined,
  { lower, upper }: Interval,
  median: number,
): { quantity: Quantity; draws: Float32Array | undefined } {
  const circle = findCircle(quantity);
  if (!circle || lower === null || upper === null) return { quantity, draws };
  const half = (circle.high - circle.low) / 2;
  const width = upper - lower;
  // Tails reach about an interval's width past its ends.
  const reach = width < half / 2 ? width : 0;
  if (!(lower - reach < circle.low || upper + reach > circle.high)) return { quantity, draws };
  const [low, high] = [Math.min(lower, median - half), Math.max(upper, median + half)];
  return {
    quantity: { ...quantity, low, high },
    draws: draws?.map((value) => unwrap(circle, median, value)),
  };
}

/** The span to draw. The last one is kept while it still suits, so that a posterior is seen to move, and not its axis. */
export function chooseSpan(
  { low, high, integer }: Quantity,
  draws: Float32Array | undefined,
  interval: Interval,
  last: Span | undefined,
): Span {
  const sorted = (draws ?? new Float32Array()).filter(Number.isFinite).sort();
  const trim = Math.floor(sorted.length / TRIM_ONE_IN);
  const ends = [sorted[trim], sorted[sorted.length - 1 - trim], interval.lower, interval.upper];
  const marks = ends.filter((mark): mark is number => Number.isFinite(mark));
  const [from, to] = marks.length > 0 ? [Math.min(...marks), Math.max(...marks)] : [0, 1];
  const width = to - from || Math.abs(to) || 1;
  const edge = integer ? 0.5 : 0;
  const [floor, ceiling] = [(low ?? -Infinity) - edge, (high ?? Infinity) + edge];
  const wasSupport = last?.[0] === floor && last[1] === ceiling;
  if (width > (wasSupport ? SPAN.fromSupport : SPAN.toSupport) * (ceiling - floor)) return [floor, ceiling];
  if (last && from >= last[0] && to <= last[1] && width > SPAN.keep * (last[1] - last[0])) return last;
  const margin = SPAN.margin * width + edge;
  return [Math.max(floor, from - margin), Math.min(ceiling, to + margin)];
}

/** The parts of an axis to shade. An angle's interval also shows one turn up or down, where the axis reaches that far. */
export function listBands(span: Span, { lower, upper }: Interval, period: number | undefined): Span[] {
  const own: Span = [lower ?? -Infinity, upper ?? Infinity];
  const turned = period ? [-period, period].map((shift): Span => [own[0] + shift, own[1] + shift]) : [];
  return [own, ...turned.filter(([from, to]) => from < span[1] && to > span[0])];
}

export const toShare = ([low, high]: Span, value: number): number => (value - low) / (high - low);

/** As a share of its values. Over a narrower span, ticks differ only after their fourth digit. */
const LEAST_SPAN = 1e-4;

export function listTicks(span: Span, count: number): { share: number; label: string }[] {
  const all = ticks(span[0], span[1], count);
  return all
    .filter((_, i) => all.length <= count + 1 || i % 2 === 0)
    .map((value) => {
      const size = Math.abs(value);
      // An exponent would only lengthen a label that needs all its digits, as a Unix time does.
      const isLong = size >= 1e6 && span[1] - span[0] > LEAST_SPAN * size;
      const label = isLong || (size > 0 && size < 1e-3) ? value.toExponential() : String(value);
      return { share: toShare(span, value), label: label.replace("-", "−") };
    });
}
