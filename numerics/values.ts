/** Type guards, and the formatting of values for messages. */

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A short, single-line rendering of any value, for error messages. */
export function show(value: unknown): string {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}

/** Names for a message; a long list is summed up by its count. */
export function listNames(names: readonly string[], most = 8): string {
  const rest = names.length - most;
  return rest > 0 ? `${names.slice(0, most).join(", ")} and ${rest} more` : names.join(", ");
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !isList(value);
}

export const brief = (value: number): number => Number(value.toPrecision(2));

export const percent = (share: number): string => `${(100 * share).toFixed(1).replace(/\.0$/, "")}%`;

export const finiteOrNull = (value: number): number | null => (Number.isFinite(value) ? value : null);
