/** Figures and names as text, for a terminal, a page, a spreadsheet or a shell. */

/** To the second digit of the standard deviation, which is as far as a posterior supports. */
export function formatEstimate(value: number | null, sd: number): string {
  if (value === null) return "unbounded";
  const last = Math.floor(Math.log10(sd)) - 1;
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  if (last >= -6 && Math.abs(value) < 1e9) return value.toFixed(Math.max(0, -last));
  return value.toPrecision(Math.min(15, Math.max(1, Math.floor(Math.log10(Math.abs(value))) - last + 1)) || 3);
}

export const formatLevel = (level: number): string => `${Number((100 * level).toPrecision(6))}%`;

export const quoteForShell = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

// What the server and the pages need of `numerics/`, which they do not import themselves.
export { unwrap } from "../numerics/circle.ts";
export { describeError, isList, isRecord, listNames, show } from "../numerics/values.ts";
