import { ticks } from "d3-array";
import type { Interval } from "../../runtime/answer/answer.ts";
import type { Quantity } from "../../runtime/answer/quantities.ts";

export type Span = readonly [low: number, high: number];

/** The span to draw. The last one is kept while it still suits, so that a posterior is seen to move, and not its axis. */
export function spanOf(
  { low, high, integer }: Quantity,
  draws: Float32Array | undefined,
  interval: Interval,
  last: Span | undefined,
): Span {
  const sorted = (draws ?? new Float32Array()).filter(Number.isFinite).sort();
  const trim = Math.floor(sorted.length / 200);
  const marks = [sorted[trim], sorted[sorted.length - 1 - trim], interval.lower, interval.upper].filter(
    (mark): mark is number => Number.isFinite(mark),
  );
  const [from, to] = marks.length > 0 ? [Math.min(...marks), Math.max(...marks)] : [0, 1];
  const width = to - from || Math.abs(to) || 1;
  const edge = integer ? 0.5 : 0;
  const [floor, ceiling] = [(low ?? -Infinity) - edge, (high ?? Infinity) + edge];
  if (
    width > 0.15 * (ceiling - floor) ||
    (last?.[0] === floor && last[1] === ceiling && width > 0.05 * (ceiling - floor))
  )
    return [floor, ceiling];
  if (last && from >= last[0] && to <= last[1] && width > 0.3 * (last[1] - last[0])) return last;
  const margin = 0.25 * width + edge;
  return [Math.max(floor, from - margin), Math.min(ceiling, to + margin)];
}

export const shareOf = ([low, high]: Span, value: number): number => (value - low) / (high - low);

export function ticksOf(span: Span, count: number): { share: number; label: string }[] {
  const all = ticks(span[0], span[1], count);
  return all
    .filter((_, i) => all.length <= count + 1 || i % 2 === 0)
    .map((value) => {
      const size = Math.abs(value);
      const label = size >= 1e6 || (size > 0 && size < 1e-3) ? value.toExponential() : String(value);
      return { share: shareOf(span, value), label: label.replace("-", "−") };
    });
}
