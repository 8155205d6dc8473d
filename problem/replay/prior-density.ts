/** A prior's log density on plain numbers, by making its own sampler draw the value in question. */

import { logGamma } from "../../numerics/special.ts";
import type { Earlier, ParameterValue, Prior } from "../priors/prior.ts";
import type { Priors } from "../problem.ts";
import { scriptRandom } from "./scripted-random.ts";

/** Gives the log density of all the parameters, in the user's units, or the name of one that has none. */
export function createPriorDensity(priors: Readonly<Priors>): (values: Earlier) => number | string {
  let [pending, total, labels]: [(number | string)[], number, Prior["support"]["labels"]] = [[], 0, undefined];
  const random = scriptRandom((law) => {
    const next = pending.shift() ?? Number.NaN;
    const value = typeof next === "string" ? (labels?.indexOf(next) ?? -1) : next;
    total += law.logDensity(value);
    return value;
  });

  function score(prior: Prior, value: ParameterValue): boolean {
    const elements = [value].flat();
    if (prior.density) total += prior.density(elements as number[]);
    else {
      [pending, labels] = [[...elements], prior.support.labels];
      const drawn = [prior.sample(random)].flat();
      if (prior.support.kind === "ordered")
        total += drawn.every((each, k) => each === elements[k]) ? logGamma(drawn.length + 1) : -Infinity;
      else if (drawn.some((each, k) => each !== elements[k])) return false;
    }
    return true;
  }

  return (values) => {
    total = 0;
    const earlier: Record<string, ParameterValue> = {};
    for (const [name, declared] of Object.entries(priors)) {
      if (!score(declared.given?.(earlier) ?? declared, values[name])) return name;
      // A later prior may not even be defined beyond this one's support.
      if (!(total > -Infinity)) return -Infinity;
      earlier[name] = values[name];
    }
    return total;
  };
}
