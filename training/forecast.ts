/** A rough forecast of a training's length, from timings on two cores of a server. */
import { type Effort, STEPS_BY_EFFORT } from "./fit/effort.ts";

/** The least and most seconds for fitting, calibrating and testing. Which it is depends on the candidates that are needed. */
export function fittingSeconds(rows: number, values: number, effort: Effort): [number, number] {
  const size = (rows / 20_000) ** 0.6 * (1 + values / 1500);
  const seconds = size * (20 + 45 * STEPS_BY_EFFORT[effort]);
  return [0.7 * seconds, 3 * seconds];
}

const UNITS = [
  ["days", 86_400],
  ["hours", 3600],
  ["minutes", 60],
] as const;

/** Such as "2 to 5 minutes". */
export function describeDuration([least, most]: readonly [number, number]): string {
  const [unit, seconds] = UNITS.find(([, size]) => most >= 2 * size) ?? ["seconds", 1];
  const [low, high] = [least, most].map((time) =>
    Math.max(1, Number((time / seconds).toPrecision(time < 10 * seconds ? 1 : 2))),
  );
  return low === high ? `${high} ${unit}` : `${low} to ${high} ${unit}`;
}
