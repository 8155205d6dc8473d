import { beforeAll, expect, test } from "vitest";
import { buildSchema } from "../../../problem/define.ts";
import { defineProblem, logDensity, normal, scalar } from "../../../problem/index.ts";
import { refine } from "../../../refine/refine.ts";
import type { Bundle } from "../../../runtime/bundle/bundle.ts";
import { FILES, MANIFEST } from "../../../runtime/bundle/names.ts";
import { loadModel } from "../../../runtime/node.ts";
import { exportLikelihood } from "../../../training/export/likelihood.ts";
import { seal } from "../../../training/export/seal.ts";
import { check, train } from "../../../training/index.ts";

const problem = defineProblem({
  name: "too-wide",
  parameters: { level: normal(5, 4) },
  observation: { reading: scalar() },
  simulate: ({ level }, random) => ({ reading: random.normal(level, 2) }),
  logLikelihood: ({ level }, { reading }) => logDensity.normal(reading, level, 2.4),
});
const REASON = /does not match the simulator.*too wide in level/;
const CORRECTED = { correct: "importance" } as const;

let bundle: Bundle;
beforeAll(async () => {
  bundle = await train(problem, { simulations: 900, calibration: 900, effort: "quick", estimator: "mixture" });
});

/** The bundle as release 0.1 would have written it, with its likelihood and these findings. */
function restoreLikelihood(findings: string[]): Promise<Bundle> {
  const { format, version, files: hashes, ...content } = structuredClone(bundle.manifest);
  const { [MANIFEST]: manifest, ...files } = bundle.files;
  const { graph, account } = exportLikelihood(buildSchema(problem));
  content.provenance.likelihoodWithheld = undefined;
  content.corrections.importance = account;
  Object.assign(content.test ?? {}, { findings, passed: findings.length === 0 });
  return seal({ content, files: { ...files, [FILES.likelihood]: graph } });
}

test("training fails a likelihood that is 20% too wide, and the bundle serves plain answers only", async () => {
  const { manifest, files } = bundle;
  expect(manifest.test).toMatchObject({ passed: false, findings: [expect.stringMatching(REASON)] });
  expect(manifest.provenance.likelihoodWithheld).toMatch(REASON);
  expect([manifest.corrections.importance, files[FILES.likelihood]]).toEqual([undefined, undefined]);
  const model = await loadModel(files);
  await expect(model.infer({ reading: 5 }, CORRECTED)).rejects.toThrow(REASON);
  expect((await model.infer({ reading: 5 })).summary.level.sd).toBeGreaterThan(0);
});

test("check still fails a model whose likelihood was withheld", async () => {
  const result = await check(bundle.files, { problem, simulations: 50 });
  expect(result).toMatchObject({ passed: false, findings: [expect.stringMatching(REASON)] });
});

test("a released bundle whose likelihood failed its own test serves no correction from it", async () => {
  const finding = "The likelihood does not match the simulator: after importance sampling, 70% intervals have …";
  const { files } = await restoreLikelihood([finding]);
  await expect((await loadModel(files)).infer({ reading: 5 }, CORRECTED)).rejects.toThrow(finding);
  expect((await check(files, { problem, simulations: 50 })).findings).toContain(finding);
});

test("check finds the wrong likelihood that a released bundle's own test let through", async () => {
  const result = await check((await restoreLikelihood([])).files, { problem, simulations: 1200 });
  expect(result.checks.likelihood).toMatchObject({ status: "fail", reading: expect.stringMatching(REASON) });
  expect(await result.html()).toContain("Too narrow");
});

test("a second opinion does not trust that likelihood either", async () => {
  const options = { model: bundle.files, simulations: 60, seed: 1 };
  const { validity } = await refine(problem, { reading: 5 }, { ...options, method: "variational" });
  expect(validity).toMatchObject({ verdict: "fail", reasons: expect.arrayContaining([expect.stringMatching(REASON)]) });
  expect((await refine(problem, { reading: 5 }, options)).refinement.method).toBe("bolfi");
});
