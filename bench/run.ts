import { join } from "node:path";
import { Command, Option } from "commander";
import type { TrainOptions } from "posterity/training";
import { type Entrant, posterity, sbi } from "./entrants.ts";
import { writeReport } from "./report.ts";
import { readNumbers, TASKS } from "./tasks.ts";
import { ensurePython, once, runPython } from "./workspace.ts";

interface Flags {
  readonly data: string;
  readonly work: string;
  readonly task: string[];
  readonly simulations: string[];
  readonly estimator: NonNullable<TrainOptions["estimator"]>[];
  readonly peer: ("nsf" | "default" | "none")[];
  readonly stage: string[];
  readonly folds: string;
  readonly threads?: string;
  readonly python?: string;
}

const choice = (flags: string, description: string, choices: string[], fallback = choices): Option =>
  new Option(flags, description).choices(choices).default(fallback);

const flags = new Command("npm run bench --")
  .description("Accuracy, latency and training time, beside sbi. A second run resumes the first.")
  .requiredOption("--data <folder>", "the benchmark's observations and reference posteriors")
  .option("--work <folder>", "where results are kept; delete it to start afresh", ".bench")
  .addOption(choice("--task <names...>", "the tasks to run", Object.keys(TASKS)))
  .option("--simulations <counts...>", "Posterity's budgets", ["10000", "100000"])
  .option("--estimator <names...>", "Posterity's estimators", ["auto"])
  .addOption(choice("--peer <flows...>", "sbi's flows", ["nsf", "default", "none"], ["nsf", "default"]))
  .addOption(choice("--stage <stages...>", "the stages to run", ["train", "score", "latency", "report"]))
  .addOption(
    new Option("--folds <n>", "how many of C2ST's five folds to run").choices(["1", "2", "3", "4", "5"]).default("1"),
  )
  .option("--threads <n>", "Posterity's training threads")
  .option("--python <path>", "a Python with bench/requirements.txt installed (default: one is made in --work)")
  .parse()
  .opts<Flags>();

const python = (): string => flags.python ?? ensurePython(join(flags.work, "venv"));
const threads = flags.threads === undefined ? undefined : Number(flags.threads);
const entrants: Entrant[] = [
  ...flags.simulations.flatMap((count) =>
    flags.estimator.map((estimator) => posterity(Number(count), estimator, threads)),
  ),
  ...flags.peer.flatMap((flow) => (flow === "none" ? [] : [sbi(flow, python)])),
];

for (const name of flags.task) {
  const folder = join(flags.work, name);
  const observations = readNumbers(join(flags.data, name, "observations.csv"));
  const task = { problem: TASKS[name](flags.data), observations, folder };
  for (const entrant of entrants) {
    const file = (suffix: string): string => join(folder, `${entrant.name}-${suffix}`);
    if (flags.stage.includes("train")) await once(file("train.json"), () => entrant.train(task));
    if (flags.stage.includes("score")) {
      const pairs = observations.flatMap((_, i) => [
        join(flags.data, name, `posterior-${i + 1}.csv.gz`),
        file(`draws-${i + 1}.csv`),
      ]);
      await once(file("score.json"), () =>
        runPython(python(), "c2st.py", [flags.folds, ...pairs], { OMP_NUM_THREADS: "1" }),
      );
    }
  }
  // One after another, so that all of them meet the machine in the same state.
  for (const entrant of flags.stage.includes("latency") ? entrants : []) {
    await once(join(folder, `${entrant.name}-latency.json`), () => entrant.latency(task));
  }
}
if (flags.stage.includes("report")) writeReport(flags.work, python);
