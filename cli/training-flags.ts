/** The flags that several commands share. */
import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { TrainOptions } from "../training/index.ts";
import { PROBLEM_FILES } from "../training/problem/files.ts";
import { number } from "./flags.ts";
import { readSavedOptions } from "./saved-options.ts";

export type StoreFlag = { readonly store?: string | false };

function share(text: string): number {
  const value = text.endsWith("%") ? number(text.slice(0, -1)) / 100 : number(text);
  if (value < 0 || value > 1) throw new InvalidArgumentError("Write it as 0.5 or 50%.");
  return value;
}

/** A password in an argument can be seen by other users of the machine, so the address may come from the environment. */
export const queueOption = (): Option =>
  new Option("--queue <redis://…>", "spread the runs over posterity worker processes").env("POSTERITY_QUEUE");

export function withRunFlags(command: Command): Command {
  return withWorkerFlags(command)
    .option("--store <dir>", "where simulations and checkpoints are kept (default: .posterity)")
    .option("--no-store", "keep none");
}

export function withWorkerFlags(command: Command): Command {
  return command
    .option("--workers <n>", "simulating threads or processes (default: one for each core)", number)
    .addOption(queueOption())
    .option("--timeout <seconds>", "when one run counts as hung (default: 600)", number)
    .option("--max-failures <share>", "the share of runs that may fail (default: 0.5)", share);
}

export function withBudgetFlags(command: Command): Command {
  return command
    .option(
      "--simulations <n>",
      "how many simulations to fit and select on (default: 20000, or more if they are cheap and help)",
      number,
    )
    .option("--calibration <n>", "how many more to calibrate on (default: half as many, from 2000 to 10000)", number)
    .option("--cheap-simulations <n,…>", "multilevel training, with this many runs of each approximation", (text) =>
      text.split(",").map(number),
    )
    .option("--seed <n>", "the same seed gives the same result (default: 1)", number);
}

/** The budget, the fit and the runs. */
export function withTrainingFlags(command: Command): Command {
  withBudgetFlags(command)
    .option(
      "--estimator <name>",
      "auto, mixture, autoregressive, coupling, diffusion, gatsbi, forest or simformer (default: auto)",
    )
    .option("--effort <level>", "quick, normal or thorough (default: normal)")
    .option("--coverage-penalty <weight>", "penalise overconfidence while fitting; try 5 (default: 0)", number)
    .option("--black-box", "learn from the runs' results alone, and not from their draws of random")
    .option("--threads <n>", "threads for the engine, which help from 40000 simulations up (default: 1)", number)
    .option("--device <name>", "auto, cpu, cuda or webgpu (default: auto)")
    .option("--engine <name>", "onnxruntime, or tfjs to run the step eagerly (default: onnxruntime)")
    .option(
      "--memory <MB>",
      "stream simulations from the store where they would take more (default: half the machine's)",
      number,
    );
  return withRunFlags(command);
}

export const resolveStore = ({ store = ".posterity" }: StoreFlag): string | undefined => store || undefined;

/** The flags, over what the model folder's training.json says. */
export async function mergeOptions<F extends StoreFlag>(
  source: string,
  flags: F,
): Promise<Omit<F, "store"> & TrainOptions> {
  const isFolder = statSync(source, { throwIfNoEntry: false })?.isDirectory();
  const saved =
    isFolder || PROBLEM_FILES.includes(basename(source))
      ? await readSavedOptions(isFolder ? source : dirname(source))
      : {};
  return { ...saved, ...flags, store: resolveStore(flags) };
}
