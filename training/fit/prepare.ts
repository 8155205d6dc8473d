/** Opens and checks what a fit needs, so that a bad option is refused before any time is spent on simulating. */

import { InputError } from "../../problem/errors.ts";
import type { Schema } from "../../problem/schema.ts";
import type { Engine } from "../../runtime/engines/engine.ts";
import { nodeEngine } from "../../runtime/node.ts";
import { describeDifference, describeSchema } from "../problem/describe.ts";
import { findStandalone } from "./estimators/registry.ts";
import { type Compiler, openDevice } from "./optimise/device.ts";
import type { Settings } from "./settings.ts";
import { readWarmStart, type WarmStart } from "./warm-start.ts";
import { explainColdStart, findDeclaredChange } from "./warm-start-changes.ts";

export interface Training {
  readonly schema: Schema;
  readonly settings: Settings;
  readonly engine: Engine;
  readonly compile: Compiler;
  readonly warmStart: WarmStart | undefined;
}

/** Opens the device and the warm start, which may each be refused. */
export async function prepareFit(schema: Schema, settings: Settings): Promise<Training> {
  const { engine, device, threads, estimator, coveragePenalty, warmStart: source, reporter } = settings;
  const standalone = findStandalone(estimator);
  standalone?.accept(schema);
  if (standalone && (coveragePenalty > 0 || source !== undefined))
    throw new InputError("estimator", `The ${estimator} takes neither a coverage penalty nor a warm start.`);
  if (standalone && schema.comparison)
    throw new InputError("estimator", `A comparison trains a classifier, so it cannot use the ${estimator}.`);
  const warmStart = source === undefined ? undefined : await readWarmStart(source);
  const earlier = warmStart?.manifest;
  const difference = earlier && describeDifference({ ...describeSchema(schema), derived: earlier.derived }, earlier);
  if (difference) throw new InputError("warmStart", `The warm start is from another problem. ${difference}`);
  if (earlier && estimator !== "auto" && estimator !== earlier.estimator.name)
    throw new InputError("warmStart", `The warm start's estimator is ${earlier.estimator.name}, and not ${estimator}.`);
  const change = earlier && findDeclaredChange(schema, earlier);
  if (change) reporter.note?.(explainColdStart(change, earlier));
  const compile = await openDevice(engine, device, threads, (message) => reporter.note?.(message));
  return { schema, settings, engine: await nodeEngine(threads), compile, warmStart: change ? undefined : warmStart };
}
