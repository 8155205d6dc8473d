/** The checks of the cards on Simformer, model choice, forests and GATSBI that train at length. */
import { runParts } from "./parts.ts";
import { choice, rejection } from "./questions/choice.ts";
import { forest } from "./questions/forest.ts";
import { gatsbi, profile } from "./questions/gatsbi.ts";
import { simformer } from "./questions/simformer.ts";

await runParts("questions.ts", { simformer, choice, rejection, forest, gatsbi, profile });
