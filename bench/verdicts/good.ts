/** The shipped models on sound data: how often they are flagged, and what the checks cost. */
import { readFileSync } from "node:fs";
import { createGenerator } from "../../numerics/generator.ts";
import { getRow, range } from "../../numerics/rows.ts";
import { computeShare } from "../../numerics/statistics.ts";
import { drawColumns } from "../../runtime/answer/posterior.ts";
import { combineVerdicts, createJudge } from "../../runtime/checks/validity.ts";
import { openModelParts } from "../../runtime/model.ts";
import { folderFiles } from "../../runtime/node.ts";
import { percent, printTable } from "../print.ts";
import { medianMilliseconds } from "../timing.ts";
import { engine, openSubject } from "./subject.ts";

export async function goodModels(names: readonly string[]): Promise<void> {
  const rows: string[][] = [];
  for (const name of names) {
    const [subject, { examine }] = [
      await openSubject(name),
      await openModelParts(folderFiles(`models/${name}`), engine),
    ];
    const { x } = await subject.simulate(5000, 104);
    const verdicts: string[] = [];
    for (const i of range(x.count))
      verdicts.push(combineVerdicts((await examine(subject.layout.read(getRow(x, i)))).findings).verdict);
    rows.push([
      `\`${name}\``,
      ...[(verdict: string) => verdict !== "pass", (verdict: string) => verdict === "fail"].map((holds) =>
        percent(computeShare(verdicts, holds)),
      ),
    ]);
  }
  printTable(["Model", "Not `pass`", "`fail`"], rows);
}

export async function costs(names: readonly string[]): Promise<void> {
  const rows: string[][] = [];
  for (const name of names) {
    const { model, calibration, posterior, examine } = await openModelParts(folderFiles(`models/${name}`), engine);
    const { manifest } = model;
    const observation = JSON.parse(readFileSync(`models/${name}/observation.json`, "utf8"));
    const { encoded } = await examine(observation);
    const { context } = encoded;
    const graph = await engine.open(readFileSync(`models/${name}/versions/${model.version}/checks.onnx`));
    const judge = createJudge(graph, manifest, calibration);
    const checks = await medianMilliseconds(async () => combineVerdicts(await judge(encoded)));
    const draws = await medianMilliseconds((call) =>
      drawColumns(posterior, context, manifest.estimator.noise, createGenerator(call), 1000),
    );
    const [correct] = Object.keys(manifest.corrections) as ("importance" | "repair")[];
    // A fifth of the records are late, so that there is something to repair.
    const trials = observation.trials?.map((trial: { rt: number }, i: number) => ({
      ...trial,
      rt: i % 5 ? trial.rt : 4,
    }));
    const corrected =
      correct && (await medianMilliseconds(() => model.infer(trials ? { trials } : observation, { correct })));
    rows.push([
      `\`${name}\``,
      checks.toFixed(2),
      draws.toFixed(2),
      (checks / draws).toFixed(2),
      correct ? `${corrected.toFixed(0)} (${correct})` : "",
    ]);
  }
  printTable(["Model", "Both checks, ms", "1,000 draws, ms", "Ratio", "A corrected answer, ms"], rows);
}
