/** A `random` whose draws are dictated, one number at a time. A draw of several numbers becomes a chain of scalar ones. */

import { dot } from "../../numerics/cholesky.ts";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import * as check from "../arguments.ts";
import { SIMPLEX_TOLERANCE } from "../priors/blocks.ts";
import { type Random, wrapGenerator } from "../random.ts";
import { chooseAmong, LAWS, type Law } from "./laws.ts";

/** Gives the next draw's value. `method` and `given` are the call as the simulator made it. */
export type Dictate = (law: Law, method: string, given: readonly unknown[]) => number;

export function scriptRandom(dictate: Dictate): Random {
  const real = wrapGenerator(createGenerator(0));
  const scalars = Object.entries(LAWS).map(([method, create]) => [
    method,
    (...given: number[]): number => {
      const law = (create as (...values: number[]) => Law)(...given);
      const value = dictate(law, method, given);
      // Arguments that the real method refuses make the run fail there, so they must here.
      if (method === "normal") check.nonNegative(method, "sd", given[1] ?? 1);
      else (real[method as keyof Random] as (...values: number[]) => number)(...given);
      return value;
    },
  ]);
  const random: Random = {
    ...Object.fromEntries(scalars),
    categorical<Label>(labels: readonly Label[], weights?: readonly number[]): Label {
      check.categories(labels, weights);
      const areNumbers = labels.every((label) => typeof label === "number");
      const law = chooseAmong(areNumbers ? (labels as readonly number[]) : range(labels.length), weights);
      const value = dictate(law, "categorical", [labels]);
      return areNumbers ? (value as Label) : labels[value];
    },
    multivariateNormal(mean, covariance) {
      const z: number[] = [];
      return check.factorCovariance(mean.length, covariance).rows.map((row, i) => {
        const centre = mean[i] + dot(z, row);
        const value = dictate(LAWS.normal(centre, row[i]), "multivariateNormal", [mean, covariance]);
        z.push((value - centre) / row[i]);
        return value;
      });
    },
    dirichlet(weights) {
      check.concentrations(weights);
      let [left, weightLeft] = [1, weights.reduce((a, b) => a + b)];
      return weights.map((weight, k) => {
        weightLeft -= weight;
        const [share, whole] = [LAWS.beta(weight, weightLeft), left];
        // The last share is whatever is left, so it adds nothing to the density.
        const law: Law =
          k === weights.length - 1
            ? { logDensity: (x) => (Math.abs(x - whole) < SIMPLEX_TOLERANCE ? 0 : -Infinity), at: () => whole }
            : { logDensity: (x) => share.logDensity(x / whole) - Math.log(whole), at: (z) => whole * share.at(z) };
        const value = dictate(law, "dirichlet", [weights]);
        left -= value;
        return value;
      });
    },
    ordered: (length, prior) =>
      range(length)
        .map(() => prior.sample(random))
        .sort((a, b) => a - b),
  };
  return random;
}
