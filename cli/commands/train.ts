import { existsSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Command } from "commander";
import type { Bundle } from "../../runtime/bundle.ts";
import { MANIFEST, VERSIONS } from "../../runtime/names.ts";
import type { TableOptions, TrainOptions } from "../../training/index.ts";
import { publishBundle, storeVersion } from "../../training/publish/versions.ts";
import { checkDestination, writableFolder, writeBundle } from "../../training/publish/write.ts";
import { decimalOption, encodingOption, number, repeated } from "../flags.ts";
import { PROBLEM_FILES, problemFileIn } from "../problem-file.ts";
import { createReporter } from "../reporter.ts";

type Flags = TrainOptions & Partial<TableOptions> & { readonly out?: string };

function problemFileOf(source: string): string | undefined {
  if (!existsSync(source)) throw new Error(`${source} does not exist.`);
  if (!statSync(source).isDirectory()) return /\.[cm]?[jt]s$/i.test(source) ? source : undefined;
  const file = problemFileIn(source);
  if (!file) throw new Error(`${source} has no problem.ts.`);
  return file;
}

function refuseFlags(flags: object, why: string): void {
  const [given] = Object.entries(flags).find(([, value]) => value !== undefined) ?? [];
  if (given) throw new Error(`--${given} ${why}`);
}

/** A bundle that failed its test is kept among the versions, since it may have taken hours, but does not serve. */
async function publishOrKeep(bundle: Bundle, folder: string): Promise<void> {
  const { version, test } = bundle.manifest;
  if (!test?.passed) {
    await storeVersion(bundle, writableFolder(folder));
    console.warn(`The bundle is kept in ${join(folder, VERSIONS, version)}.`);
  }
  await publishBundle(bundle, writableFolder(folder));
}

async function run(source: string, flags: Flags): Promise<void> {
  const { out, parameters, name, decimal, encoding, optional, set, series, simulations, calibration, ...shared } =
    flags;
  const aboutTable = { name, decimal, encoding, optional, set, series };
  const file = problemFileOf(source);
  if (out !== undefined) await checkDestination(out);
  // Imported here, so that other commands start without TensorFlow.js.
  const { train, trainOnTable } = await import("../../training/index.ts");
  const reporter = createReporter();
  let bundle: Bundle;
  let folder = out;
  try {
    if (file) {
      refuseFlags({ parameters, ...aboutTable }, "is for a table of simulations, not for a problem.");
      const problem = await (await import("../load-problem.ts")).loadProblem(file);
      folder ??= PROBLEM_FILES.includes(basename(file)) ? dirname(file) : join("models", problem.name);
      if (out === undefined && existsSync(join(folder, MANIFEST))) {
        throw new Error(`${folder} is itself a bundle, so versions cannot be published in it. Give --out.`);
      }
      bundle = await train(problem, { ...shared, simulations, calibration, reporter });
    } else {
      refuseFlags({ simulations, calibration }, "is for a problem; all the rows of a table are used.");
      if (parameters === undefined || folder === undefined) {
        throw new Error(`To train on a table, give --parameters (such as "mu=-2..2,sigma=0..,shift") and --out.`);
      }
      bundle = await trainOnTable(source, { ...shared, parameters, ...aboutTable, reporter });
    }
  } finally {
    reporter.close();
  }
  await (out === undefined ? publishOrKeep(bundle, folder) : writeBundle(bundle, folder));
  const { manifest } = bundle;
  console.log(
    JSON.stringify({
      name: manifest.name,
      version: manifest.version,
      estimator: manifest.estimator.name,
      path: folder,
    }),
  );
}

export function trainCommand(): Command {
  return new Command("train")
    .description("train, calibrate and test a model, and publish it in its model folder")
    .argument("<source>", "a problem file, a model folder, or a table of simulations")
    .option("--simulations <n>", "how many simulations to fit and select on (default: 20000)", number)
    .option("--calibration <n>", "how many more to calibrate on (default: half as many, from 2000 to 10000)", number)
    .option("--estimator <name>", "auto, mixture, autoregressive, coupling or diffusion (default: auto)")
    .option("--effort <level>", "quick, normal or thorough (default: normal)")
    .option("--seed <n>", "the same seed gives the same bundle (default: 1)", number)
    .option("--threads <n>", "threads for the engine, which help from 40000 simulations up (default: 1)", number)
    .option("--coverage-penalty <weight>", "penalise overconfidence while fitting; try 5 (default: 0)", number)
    .option("--out <dir>", "write the bundle as this folder, and do not publish it")
    .option("--parameters <list>", 'a table\'s parameter columns and bounds: "mu=-2..2,sigma=0..,shift"')
    .option("--optional <list>", "a table's fields that may have gaps")
    .option("--set <name=columns>", 'a set in a long table, such as "trials=rt,choice"; may be repeated', repeated)
    .option("--series <name=columns>", "the same for a series", repeated)
    .option("--name <name>", "the name of a table's model (default: the file's)")
    .addOption(decimalOption())
    .addOption(encodingOption())
    .action(run);
}
