/** The checks of the cards on Simformer, model choice, forests and GATSBI that train at length. */
import { Argument, Command } from "commander";
import { choice, rejection } from "./questions/choice.ts";
import { forest } from "./questions/forest.ts";
import { gatsbi, profile } from "./questions/gatsbi.ts";
import { simformer } from "./questions/simformer.ts";

const PARTS = { simformer, choice, rejection, forest, gatsbi, profile };

const { args } = new Command("npx tsx bench/questions.ts")
  .addArgument(new Argument("[parts...]", "default: all").choices(Object.keys(PARTS)))
  .parse();
for (const [name, run] of Object.entries(PARTS)) if (args.length === 0 || args.includes(name)) await run();
