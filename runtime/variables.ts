import { InputError, listNames, show } from "./errors.ts";

/** A named scalar, or a vector where `length` is set. Parameters and observation fields are both variables. */
export interface Variable {
  readonly name: string;
  readonly length?: number | undefined;
}

/** Values by name. A vector is a list, or its elements under their flat names. */
export type Values = Readonly<Record<string, number | ArrayLike<number>>>;

/** `counts` of length 2 gives `counts_1` and `counts_2`. */
export function flatNames(variables: readonly Variable[]): string[] {
  return variables.flatMap(({ name, length }) =>
    length === undefined ? [name] : Array.from({ length }, (_, i) => `${name}_${i + 1}`),
  );
}

export function widthOf(variables: readonly Variable[]): number {
  return variables.reduce((sum, { length }) => sum + (length ?? 1), 0);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !isList(value);
}

export function isStorable(value: unknown): value is number {
  return typeof value === "number" && Number.isFinite(Math.fround(value));
}

export function refuseNumber(field: string, value: unknown): never {
  if (value === undefined || value === null) throw new InputError(field, `"${field}" is missing.`);
  const rule = Number.isFinite(value) ? "must fit in a 32-bit float (±3.4e38)" : "must be a finite number";
  throw new InputError(field, `"${field}" ${rule}, but got ${show(value)}.`);
}

function refuseExtras(variables: readonly Variable[], values: Record<string, unknown>, what: string): void {
  const known = new Set(
    variables.flatMap((variable) => (Object.hasOwn(values, variable.name) ? [variable.name] : flatNames([variable]))),
  );
  const extra = Object.keys(values).find((key) => !known.has(key));
  if (extra === undefined) return;
  const expected = listNames(variables.map(({ name, length }) => (length ? `${name} (${length} values)` : name)));
  throw new InputError(extra, `${show(extra)} is not part of the ${what}. Expected: ${expected}.`);
}

/** Checks `values` against their declarations and writes them, in declared order, from `out[offset]`. */
export function flatten(
  variables: readonly Variable[],
  values: unknown,
  what: "observation" | "parameters",
  out: Float32Array,
  offset = 0,
): void {
  if (!isRecord(values)) {
    const keys = listNames(variables.map(({ name }) => name));
    throw new InputError(what, `The ${what} must be an object with the keys ${keys}, but got ${show(values)}.`);
  }
  const own = (key: string): unknown => (Object.hasOwn(values, key) ? values[key] : undefined);
  if (Object.keys(values).length !== variables.length || variables.some(({ name }) => own(name) === undefined)) {
    refuseExtras(variables, values, what);
  }
  let at = offset;
  for (const variable of variables) {
    const { name, length } = variable;
    let value = own(name);
    if (length === undefined) {
      out[at++] = isStorable(value) ? value : refuseNumber(name, value);
      continue;
    }
    if (value === undefined || value === null) {
      const elements = flatNames([variable]).map(own);
      value = elements.some((element) => element !== undefined) ? elements : refuseNumber(name, value);
    }
    if (!isList(value) || value.length !== length) {
      const found = isList(value) ? value.length : show(value);
      throw new InputError(name, `"${name}" must be a list of ${length} numbers, but got ${found}.`);
    }
    for (let i = 0; i < length; i++) {
      const element = value[i];
      out[at++] = isStorable(element) ? element : refuseNumber(`${name}_${i + 1}`, element);
    }
  }
}
