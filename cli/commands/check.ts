import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { Command, Option } from "commander";
import { openFile } from "../../files/file.ts";
import { describeError } from "../../numerics/values.ts";
import { toGraphInputs } from "../../problem/observation.ts";
import type { Values } from "../../problem/variables.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import type { Manifest } from "../../runtime/bundle/manifest.ts";
import { SAMPLE, VERSIONS } from "../../runtime/bundle/names.ts";
import { sourceFiles } from "../../runtime/node.ts";
import { readObservations } from "../../runtime/observations/read.ts";
import type { CheckOptions } from "../../training/index.ts";
import { findProblemFile } from "../../training/problem/files.ts";
import { warnOfChangedProblem } from "../changed-problem.ts";
import { number, withReadFlags } from "../flags.ts";
import { createReporter } from "../reporter.ts";
import { resolveStore, type StoreFlag, withRunFlags } from "../training-flags.ts";

type Flags = Omit<CheckOptions, "problem" | "observation" | "store"> &
  StoreFlag &
  Partial<Record<"problem" | "observation" | "report", string>>;

async function readOne(path: string, manifest: Manifest, { decimal, encoding }: Flags): Promise<Values> {
  try {
    const found: Values[] = [];
    const { bytes } = await openFile(path);
    const entries = readObservations(bytes, manifest.observation, { decimal, encoding, note: console.warn });
    for await (const entry of entries) {
      if ("error" in entry) throw new Error(entry.error);
      if (found.push(entry.observation as Values) > 1) break;
    }
    if (found.length !== 1)
      throw new Error(`It must hold one observation, but holds ${found.length > 1 ? "more" : "none"}.`);
    toGraphInputs(manifest.observation, found[0]);
    return found[0];
  } catch (cause) {
    throw new Error(`${path}: ${describeError(cause)}`, { cause });
  }
}

async function readSample(folder: string, manifest: Manifest): Promise<Values | undefined> {
  const path = join(folder, SAMPLE);
  const warn = (error: unknown): undefined =>
    void console.warn(`The sample observation is left out. ${describeError(error)}`);
  return existsSync(path) ? readOne(path, manifest, {}).catch(warn) : undefined;
}

/** Refuses to replace anything but an earlier report. */
async function prepareReport(path: string): Promise<void> {
  const { GENERATOR } = await import("../../training/check/report/page.ts");
  const present = existsSync(path) ? await readFile(path, "utf8").catch(() => "a folder") : "";
  if (present !== "" && !present.includes(GENERATOR))
    throw new Error(`${path} exists and is not a report. Give another --report.`);
  await mkdir(dirname(path), { recursive: true });
}

async function run(source: string, flags: Flags): Promise<void> {
  const { manifest } = await readBundle(sourceFiles(source));
  const { report = `${manifest.name}-check.html`, problem: given, observation: observed, ...rest } = flags;
  const folder = basename(dirname(resolve(source))) === VERSIONS ? join(source, "..", "..") : source;
  const file = flags.table === undefined ? (given ?? findProblemFile(folder)) : undefined;
  const advice = "Give --problem, or --table for a model that was trained on one.";
  if (file === undefined && flags.table === undefined)
    throw new Error(`${source} has no problem.ts to simulate from. ${advice}`);
  await warnOfChangedProblem(folder, manifest);
  const observation = observed ? await readOne(observed, manifest, flags) : await readSample(folder, manifest);
  await prepareReport(report);

  // Imported here, so that other commands start without TensorFlow.js.
  const { check } = await import("../../training/index.ts");
  const reporter = createReporter();
  const options = { ...rest, store: resolveStore(flags), problem: file, observation, reporter };
  const result = await check(source, options).finally(reporter.close);
  await writeFile(report, await result.html());
  for (const { status, reading } of Object.values(result.checks)) console.warn(`${status}: ${reading}`);
  console.log(JSON.stringify({ ...result, report }));
  if (!result.passed) throw new Error(`${manifest.name} fails its check. The report is ${report}.`);
  console.warn(`${manifest.name} passes. The report is ${report}.`);
}

const table = new Option(
  "--table <file>",
  "a table of simulations; of the training table, only its test rows are used",
);
const command = withRunFlags(new Command("check"))
  .description("test a model on fresh simulations, write a report, and exit non-zero if it is bad")
  .argument("<model>", "a bundle or a model folder")
  .option("--problem <file>", "the problem to simulate from (default: the model folder's)")
  .addOption(table.conflicts("problem"))
  .option("--simulations <n>", "how many to test on (default: 2000)", number)
  .option(
    "--observation <file>",
    "a real observation to show among them (default: the model folder's observation.json)",
  )
  .option("--report <file>", "where to write the HTML report (default: <name>-check.html)")
  .option("--seed <n>", "fixes the simulations (default: 1)", number);
export const checkCommand = withReadFlags(command).action(run);
