/** One model folder's retraining: skip it, or train a candidate, check it, compare it, and publish it or not. */

import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { show } from "../numerics/values.ts";
import { checkWholeNumber, InputError } from "../problem/errors.ts";
import { readBundle } from "../runtime/bundle/bundle.ts";
import { VERSIONS } from "../runtime/bundle/names.ts";
import { openFiles } from "../runtime/bundle/source.ts";
import { readPointer } from "../runtime/bundle/versions.ts";
import { type OpenedModel, openModelParts } from "../runtime/model.ts";
import { nodeEngine } from "../runtime/node.ts";
import { assess } from "./check/assess.ts";
import { simulateFresh } from "./check/fresh.ts";
import { describeDifference } from "./problem/describe.ts";
import { locate } from "./problem/load.ts";
import { type Comparison, compareModels } from "./publish/compare.ts";
import { publishBundle, storeVersion } from "./publish/versions.ts";
import { openWritableFolder } from "./publish/write.ts";
import { planJob, runJob, type TrainOptions } from "./train.ts";

export interface RetrainOptions extends TrainOptions {
  /** The most that the upper confidence bound on the candidate's extra loss may be. Default 0.05. */
  readonly margin?: number | undefined;
  /** Fresh simulations for the check and the comparison. Default 2,000. */
  readonly comparison?: number | undefined;
  /** A folder for each candidate's report. */
  readonly reports?: string | undefined;
  /** Retrains even what has not changed. */
  readonly force?: boolean | undefined;
}

export interface Retrained {
  readonly path: string;
  readonly outcome: "unchanged" | "published" | "refused" | "error";
  /** The version that was in service before. */
  readonly previous?: string | undefined;
  readonly candidate?: string;
  readonly comparison?: Comparison | undefined;
  readonly reasons: readonly string[];
}

/** With fewer simulations, the comparison could tell little. */
const LEAST_COMPARED = 50;

export async function retrainFolder(path: string, options: RetrainOptions): Promise<Retrained> {
  const { margin = 0.05, comparison: count = 2000, reports, force, ...training } = options;
  if (!Number.isFinite(margin)) throw new InputError("margin", `"margin" must be a number, but got ${show(margin)}.`);
  checkWholeNumber("comparison", count, LEAST_COMPARED);
  const folder = openWritableFolder(path);
  const job = planJob(await locate(path), training);
  const { seed, reporter } = job.settings;
  const previous = await readPointer(folder);
  const inService = previous === undefined ? undefined : await readBundle(folder);
  if (!force && inService?.manifest.provenance.recipe === job.recipe)
    return { path, outcome: "unchanged", previous, reasons: [] };

  const bundle = await runJob(job);
  const { manifest } = bundle;
  const engine = await nodeEngine();
  const opened: OpenedModel[] = [];
  try {
    const fresh = await simulateFresh(engine, job.simulator, { manifest, count, seed, reporter });
    for (const each of inService ? [bundle, inService] : [bundle])
      opened.push(await openModelParts(openFiles(each.files), engine));
    const assessment = await assess(opened[0], { ...fresh, seed, reporter });
    if (reports !== undefined) {
      await mkdir(reports, { recursive: true });
      const page = await (await import("./check/report/page.ts")).renderReport(assessment, fresh.origin, seed);
      await writeFile(join(reports, `${manifest.name}-${manifest.version}.html`), page);
    }
    const difference = inService && describeDifference(manifest, inService.manifest);
    const comparison =
      inService && !difference ? await compareModels(opened[0], opened[1], fresh, margin, reporter) : undefined;
    const kept = join(path, VERSIONS, manifest.version);
    const reasons = [...new Set([...(manifest.test?.findings ?? []), ...assessment.findings])];
    if (difference) {
      const warning = "It cannot be compared with the current version, and clients may depend on that.";
      reasons.push(`${warning} ${difference} To go ahead, run: posterity publish ${kept} ${path}`);
    }
    if (comparison?.isNoWorse === false) reasons.push("It is not shown to be as good as the current version.");
    await (reasons.length > 0 ? storeVersion(bundle, folder) : publishBundle(bundle, folder));
    const outcome = reasons.length > 0 ? "refused" : "published";
    return { path, outcome, previous, candidate: manifest.version, comparison, reasons };
  } finally {
    await job.simulator.close();
    for (const { model } of opened) await model.release();
  }
}
