/** A prior as a manifest states it, such as `uniform(0, 1)`. That is all that a bundle knows of it without its problem. */

import { LAWS } from "./laws.ts";

export interface NamedLaw {
  readonly family: keyof typeof LAWS;
  /** The arguments of that method of `random`, and of `LAWS`. */
  readonly given: readonly unknown[];
}

/** Gives nothing for any prior but a scalar family with numbers for arguments. */
export function readPriorLabel(label = ""): NamedLaw | undefined {
  const [, name = "", list = ""] = /^(\w+)\((.*)\)$/.exec(label) ?? [];
  const values = list
    .replace(/[{}]|low:|high:/g, "")
    .split(",")
    .map(Number);
  if (!Object.hasOwn(LAWS, name) || values.some(Number.isNaN)) return undefined;
  const [mean, sd, low, high] = values;
  return { family: name as NamedLaw["family"], given: name === "truncatedNormal" ? [mean, sd, { low, high }] : values };
}
