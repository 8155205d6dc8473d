/** A recipe is a hash of a problem's key and of the options that shape its model. */

import { readFileSync } from "node:fs";
import type { Problem } from "../problem/problem.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";
import { shortHash } from "./problem/key.ts";
import { computeKey } from "./problem/record.ts";
import { type Budget, planBudget } from "./simulate/budget.ts";

interface Choices {
  readonly estimator: string;
  readonly effort: string;
  readonly seed: number;
  readonly coveragePenalty: number;
  readonly isOpen: boolean;
  readonly blackBox: boolean;
}

export function hashRecipe(key: string, budget: Budget, choices: Choices): string {
  const { estimator, effort, seed, coveragePenalty, isOpen, blackBox } = choices;
  const flags = [...(isOpen ? ["open"] : []), ...(blackBox ? ["black box"] : [])];
  return shortHash([key, budget, estimator, effort, seed, coveragePenalty, ...flags]);
}

/** Signs that a problem's key may start from more than its file: a command, inputs, or a module that could hold them. */
const OTHER_ROOTS = /\bcommand\s*\(|\binputs\s*[:,]|\b(?:from|import|require)\s*\(?\s*["']\.[^"']*(?<!\.json)["']/;

/**
 * For a bundle that has no record of its problem. Tries every recipe that its manifest allows, and is true only if
 * those are all that there could be. Failed runs and multilevel training hide the counts that were asked for.
 */
export function differsFromRecipe(file: string, { provenance, calibration, estimator }: Manifest): boolean {
  const { recipe, failures, cheapSimulations, simulations, effort, seed, coveragePenalty = 0 } = provenance;
  if (!recipe || failures || cheapSimulations || OTHER_ROOTS.test(readFileSync(file, "utf8"))) return false;
  const key = computeKey(file);
  const recipes = [false, true].flatMap((isOpen) => {
    const counts = { simulations: isOpen ? undefined : simulations, calibration: calibration.simulations };
    const budget = planBudget({} as Problem, counts);
    return ["auto", estimator.name].flatMap((name) =>
      [false, true].map((blackBox) =>
        hashRecipe(key, budget, { estimator: name, effort, seed, coveragePenalty, isOpen, blackBox }),
      ),
    );
  });
  return !recipes.includes(recipe);
}
