import { show } from "../../../numerics/values.ts";
import { InputError } from "../../../problem/errors.ts";
import type { Parameter } from "./schema.ts";

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?`;
const ITEM = new RegExp(String.raw`^([^=]+?)\s*(?:=\s*(${NUMBER})?\s*\.\.(?!\.)\s*(${NUMBER})?)?$`);

/** Parses `mu=-2..2,sigma=0..,shift`: the parameter columns of a table, each with its bounds. `kind=a|b` is a category. */
export function parseParameterList(list: string): Parameter[] {
  const refuse = (why: string): InputError =>
    new InputError("parameters", `${why} Write the parameters as "mu=-2..2,sigma=0..,shift".`);
  if (typeof list !== "string") throw refuse(`"parameters" must be text, but got ${show(list)}.`);
  return list.split(",").map((item) => {
    const [, category, options] = /^([^=]+)=([^=]*\|[^=]*)$/.exec(item) ?? [];
    if (category !== undefined) {
      const labels = options.split("|").map((label) => label.trim());
      if (labels.includes("") || new Set(labels).size < labels.length)
        throw refuse(`The labels in ${show(item)} must all differ.`);
      return { name: category.trim(), labels, support: { low: 0, high: labels.length - 1, integer: true, labels } };
    }
    const [, name, from, to] = ITEM.exec(item.trim()) ?? [];
    if (name === undefined) throw refuse(`${show(item)} is not a name with optional bounds.`);
    const support = { low: Number(from ?? -Infinity), high: Number(to ?? Infinity) };
    if (!(support.low < support.high)) throw refuse(`The lower bound of "${name}" must be below its upper bound.`);
    return { name, support };
  });
}
