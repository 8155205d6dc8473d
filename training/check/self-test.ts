/** The check stage of a training: the finished model answers simulations that it has never seen, and keeps the result. */

import { percent } from "../../numerics/values.ts";
import { openFiles } from "../../runtime/bundle/source.ts";
import { openModelParts } from "../../runtime/model.ts";
import { type Draft, seal } from "../export/seal.ts";
import type { Fit } from "../fit/fit.ts";
import type { Training } from "../fit/prepare.ts";
import { withDerived } from "../problem/derived.ts";
import { mapRows } from "../tensors/map-rows.ts";
import { assess } from "./assess.ts";
import { MAIN_LEVEL } from "./trials.ts";

export async function testModel(
  { engine, settings: { seed, reporter } }: Training,
  { schema, simulations: { test } }: Fit,
  draft: Draft,
): Promise<Draft> {
  const opened = await openModelParts(openFiles((await seal(draft)).files), engine);
  const truth = await mapRows(engine, [test.theta], (theta) => withDerived(schema, theta));
  const assessment = await assess(opened, { truth, x: test.x, seed, reporter }).finally(opened.model.release);
  const { simulations, passed, findings, sections } = assessment;
  const { pass, warn, fail } = sections.verdicts.figures;
  const { status, reading, figures } = sections.conformalCoverage;
  reporter.note?.(`Tested on ${simulations} fresh simulations, of which ${percent(pass)} pass.`);
  if (status === "pass") reporter.note?.(reading);
  for (const finding of findings) reporter.note?.(`Warning: ${finding}`);
  const coverage = figures.flatMap(({ level, covered }) => (level === MAIN_LEVEL ? [{ level, covered }] : []));
  const result = { simulations, passed, findings, verdicts: { pass, warn, fail }, coverage };
  return { ...draft, content: { ...draft.content, test: result } };
}
