import { existsSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Command } from "commander";
import type { Bundle } from "../../runtime/bundle/bundle.ts";
import { MANIFEST, VERSIONS } from "../../runtime/bundle/names.ts";
import type { Reporter, TableOptions, TrainOptions } from "../../training/index.ts";
import { PROBLEM_FILES } from "../../training/problem/files.ts";
import { publishBundle, storeVersion } from "../../training/publish/versions.ts";
import { checkDestination, openWritableFolder, writeBundle } from "../../training/publish/write.ts";
import { repeated, withReadFlags } from "../flags.ts";
import { createReporter } from "../reporter.ts";
import { mergeOptions, resolveStore, type StoreFlag, withTrainingFlags } from "../training-flags.ts";

type Flags = Omit<TrainOptions & Partial<TableOptions>, "store"> & StoreFlag & { readonly out?: string };
/** A bundle, and the folder that it goes to. */
type Trained = [Bundle, string];

const FOR_TABLES = ["parameters", "name", "decimal", "encoding", "optional", "set", "series"];
const FOR_PROBLEMS = ["simulations", "calibration", "cheapSimulations", "workers", "timeout", "maxFailures", "memory"];

function refuseFlags(flags: object, names: readonly string[], why: string): void {
  const given = names.find((name) => name in flags);
  if (given) throw new Error(`--${given.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} ${why}`);
}

// Training is imported late, so that other commands start without TensorFlow.js.
async function fromProblem(source: string, { out, ...flags }: Flags, reporter: Reporter): Promise<Trained> {
  refuseFlags(flags, ["given"], "is for a table of simulations. A problem declares a field with { given: true }.");
  refuseFlags(flags, FOR_TABLES, "is for a table of simulations, not for a problem.");
  const { planJob, runJob } = await import("../../training/train.ts");
  const located = await (await import("../../training/problem/load.ts")).locate(source);
  const isInFolder = PROBLEM_FILES.includes(basename(located.file ?? ""));
  const ownFolder = statSync(source).isDirectory() ? join(source) : dirname(source);
  const folder = out ?? (isInFolder ? ownFolder : join("models", located.problem.name));
  if (out === undefined && existsSync(join(folder, MANIFEST)))
    throw new Error(`${folder} is itself a bundle, so versions cannot be published in it. Give --out.`);
  return [await runJob(planJob(located, { ...(await mergeOptions(source, flags)), reporter })), folder];
}

async function fromTable(source: string, { out, queue: _, ...flags }: Flags, reporter: Reporter): Promise<Trained> {
  refuseFlags(flags, FOR_PROBLEMS, "is for a problem; all the rows of a table are used.");
  refuseFlags(flags, ["blackBox"], "is for a problem; a table has no recorded noise to ignore.");
  const { parameters } = flags;
  if (parameters === undefined || out === undefined)
    throw new Error(`To train on a table, give --parameters (such as "mu=-2..2,sigma=0..,shift") and --out.`);
  const { trainOnTable } = await import("../../training/train-on-table.ts");
  return [await trainOnTable(source, { ...flags, parameters, store: resolveStore(flags), reporter }), out];
}

/** A bundle that failed its test is kept among the versions, since it may have taken hours, but does not serve. */
async function publishOrKeep(bundle: Bundle, folder: string): Promise<void> {
  const { version, test } = bundle.manifest;
  if (!test?.passed) {
    await storeVersion(bundle, openWritableFolder(folder));
    console.warn(`The bundle is kept in ${join(folder, VERSIONS, version)}.`);
  }
  await publishBundle(bundle, openWritableFolder(folder));
}

async function run(source: string, flags: Flags): Promise<void> {
  const { out } = flags;
  if (!existsSync(source)) throw new Error(`${source} does not exist.`);
  if (out !== undefined) await checkDestination(out);
  const isProblem = statSync(source).isDirectory() || /\.[cm]?[jt]s$/i.test(source);
  const reporter = createReporter();
  const [bundle, path] = await (isProblem ? fromProblem : fromTable)(source, flags, reporter).finally(reporter.close);
  await (out === undefined ? publishOrKeep(bundle, path) : writeBundle(bundle, path));
  const { name, version, estimator } = bundle.manifest;
  console.log(JSON.stringify({ name, version, estimator: estimator.name, path }));
}

const command = new Command("train")
  .description("train, calibrate and test a model, and publish it in its model folder")
  .argument("<source>", "a problem file, a model folder, or a table of simulations")
  .option("--out <dir>", "write the bundle as this folder, and do not publish it");
withTrainingFlags(command)
  .option("--warm-start <model>", "start from the weights of this bundle or model folder")
  .option("--parameters <list>", 'a table\'s parameter columns and bounds: "mu=-2..2,sigma=0..,shift"')
  .option("--optional <list>", "a table's fields that may have gaps")
  .option("--given <list>", 'a table\'s fields that the experimenter chose or knows: "dose,points.t"')
  .option("--set <name=columns>", 'a set in a long table, such as "trials=rt,choice"; may be repeated', repeated)
  .option("--series <name=columns>", "the same for a series", repeated)
  .option("--name <name>", "the name of a table's model (default: the file's)");
export const trainCommand = withReadFlags(command).action(run);
