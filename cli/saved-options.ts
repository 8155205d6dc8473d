/** A model folder's `training.json`. It is a file of its own, so that changing it keeps the stored simulations. */

import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describeError, isRecord, show } from "../numerics/values.ts";
import type { TrainOptions } from "../training/train.ts";

const KEYS = [
  "simulations",
  "calibration",
  "cheapSimulations",
  "estimator",
  "effort",
  "seed",
  "coveragePenalty",
  "blackBox",
  "timeout",
  "maxFailures",
];

export async function readSavedOptions(folder: string): Promise<TrainOptions> {
  const path = join(folder, "training.json");
  try {
    const options = JSON.parse((await readFile(path, "utf8")).replace(/^\uFEFF/, ""));
    if (!isRecord(options)) throw new Error(`It must hold an object, but holds ${show(options)}.`);
    const stray = Object.keys(options).find((key) => !KEYS.includes(key));
    if (stray !== undefined) throw new Error(`${show(stray)} is not one of ${KEYS.join(", ")}.`);
    return options;
  } catch (cause) {
    if (["ENOENT", "ENOTDIR"].includes((cause as NodeJS.ErrnoException).code ?? "")) return {};
    throw new Error(`${path}: ${describeError(cause)}`, { cause });
  }
}
