import { show } from "../numerics/values.ts";

/** The caller's input is at fault. `field` names the observation field, parameter or option. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

export function checkWholeNumber(name: string, value: unknown, least: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  throw new InputError(name, `"${name}" must be a whole number, ${least} or more, but got ${show(value)}.`);
}
