/** Do wrong answers get flagged, and close ones pass? Every case at several budgets, against exact posteriors. */

import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { Command, Option } from "commander";
import { loadModel } from "posterity";
import { train, writeBundle } from "posterity/training";
import { CASES, type Folders } from "./matrix/cases.ts";
import { computeReferences, SIMULATED } from "./matrix/references.ts";
import { assessAnswer, type Outcome, printTally } from "./matrix/tally.ts";
import { MEASURED } from "./real/cases.ts";
import { once } from "./workspace.ts";

const SEED = 1;
const DRAWS = 4000;

interface Flags extends Folders {
  readonly cache: string;
  readonly case: string[];
  readonly simulations: string[];
  readonly train: boolean;
}

const command = new Command("npx tsx bench/matrix.ts")
  .description("Verdicts on wrong and on close answers. A second run reuses the first one's bundles and posteriors.")
  .requiredOption("--data <folder>", "a folder for each real case, with data.csv and reference.csv.gz")
  .requiredOption("--benchmark <folder>", "the benchmark's observations and reference posteriors")
  .option("--cache <folder>", "holds bundles/ and exact/; delete bundles/ after a change to training", ".bench/matrix")
  .addOption(new Option("--case <names...>").choices(Object.keys(CASES)).default(Object.keys(CASES), "all"))
  .option("--simulations <counts...>", 'the budgets, each a number or "default"', ["1000", "5000", "default"])
  .option("--no-train", "leave out the bundles that are not in the cache");
const flags = command.parse().opts<Flags>();
const stray = flags.simulations.find((budget) => !/^([1-9]\d*|default)$/.test(budget));
if (stray) command.error(`Each of --simulations must be a whole number or "default", but got "${stray}".`);

async function trainInto(folder: string, name: string, budget: string): Promise<void> {
  const reporter = { note: (message: string) => console.error(`${name}, ${budget}: ${message}`) };
  const simulations = budget === "default" ? undefined : Number(budget);
  // The folder appears only once it is whole, so that an interrupted run leaves nothing to be reused.
  await writeBundle(await train(CASES[name](flags), { simulations, seed: SEED, reporter }), `${folder}.tmp`);
  renameSync(`${folder}.tmp`, folder);
}

const outcomes: Outcome[] = [];
const omissions: string[] = [];
for (const name of flags.case) {
  const references = await once(join(flags.cache, "exact", `${name}.json`), () => computeReferences(name, flags));
  const missing = name in MEASURED ? 1 + 2 * SIMULATED - references.length : 0;
  if (missing > 0) omissions.push(`${missing} of \`${name}\``);
  for (const budget of flags.simulations) {
    const folder = join(flags.cache, "bundles", `${name}-${budget}`);
    if (flags.train && !existsSync(folder)) await trainInto(folder, name, budget);
    if (!existsSync(folder)) continue;
    const model = await loadModel(folder);
    for (const { observation, exact } of references) {
      const answer = await model.infer(observation, { draws: DRAWS, seed: SEED });
      outcomes.push({ name, budget, ...assessAnswer(answer, exact) });
    }
    await model.release();
  }
}
printTally(outcomes, flags.simulations);
console.log(`Observations left out for want of an exact posterior: ${omissions.join(", ") || "none"}.`);
