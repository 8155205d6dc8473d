import { InputError, show } from "../../runtime/errors.ts";
import type { Support } from "../problem/priors.ts";

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?`;
const ITEM = new RegExp(String.raw`^([^=]+?)\s*(?:=\s*(${NUMBER})?\s*\.\.(?!\.)\s*(${NUMBER})?)?$`);

/** Parses `mu=-2..2,sigma=0..,shift`: the parameter columns of a table, each with its bounds. */
export function parseParameterList(list: string): { name: string; support: Support }[] {
  const refuse = (why: string): InputError =>
    new InputError("parameters", `${why} Write the parameters as "mu=-2..2,sigma=0..,shift".`);
  if (typeof list !== "string") throw refuse(`"parameters" must be text, but got ${show(list)}.`);
  return list.split(",").map((item) => {
    const [, name, from, to] = ITEM.exec(item.trim()) ?? [];
    if (name === undefined) throw refuse(`${show(item)} is not a name with optional bounds.`);
    const support = { low: Number(from ?? -Infinity), high: Number(to ?? Infinity) };
    if (!(support.low < support.high)) throw refuse(`The lower bound of "${name}" must be below its upper bound.`);
    return { name, support };
  });
}
