import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hashManifest } from "../../runtime/bundle/manifest.ts";
import { computeKey } from "../../training/problem/record.ts";
import { project } from "./projects.ts";

export const OBSERVATION = { y: [0.76, 1.99, 0.22, 2.17] };
/** The posterior at it under `LEVEL`, whose sd is 0.05. */
export const EXACT_MEAN = 1.285;

export const problemWith = (simulate) => `import { command, defineProblem, uniform, vector } from "posterity/problem";
export default defineProblem({ name: "decay", parameters: { rate: uniform(0.5, 2) }, observation: { y: vector(4) }, simulate: ${simulate} });
`;
export const LEVEL = problemWith("({ rate }, random) => ({ y: [0, 1, 2, 3].map(() => random.normal(rate, 0.1)) })");

/** A model folder of a stored bundle, recorded as trained on these files, whose information check doubts every answer. */
export async function writeDoubtedModel(folder, files, roots = undefined, provenance = {}) {
  project(folder, { ...files, "observation.json": JSON.stringify(OBSERVATION) });
  const manifest = JSON.parse(readFileSync("test/fixtures/format-2/manifest.json", "utf8"));
  const key = computeKey(join(folder, "problem.ts"), roots);
  Object.assign(manifest.provenance, { problem: roots ? `${key} ${JSON.stringify(roots)}` : key, ...provenance });
  manifest.calibration.information = { tree: [], widthRatios: [3] };
  manifest.version = await hashManifest(manifest);
  const bundle = join(folder, "versions", manifest.version);
  mkdirSync(bundle, { recursive: true });
  cpSync("test/fixtures/format-2", bundle, { recursive: true });
  writeFileSync(join(bundle, "manifest.json"), JSON.stringify(manifest));
  writeFileSync(join(folder, "current"), `${manifest.version}\n`);
  return { folder, bundle, manifest };
}
