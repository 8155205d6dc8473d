import { expect } from "vitest";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { folderFiles, loadModel, nodeEngine } from "../../runtime/node.ts";
import { expectAllNear, expectSameAfterScoring } from "./statistics.ts";
import { sampleOf } from "./stores.ts";

/** A shipped model answers its own example on `engine` as it does on onnxruntime-node. */
export async function expectNativeAnswer(name, engine) {
  const answerOn = async (own) =>
    (await loadModel(`models/${name}`, { engine: own })).infer(sampleOf(name), { seed: 3, draws: 200 });
  const [native, other] = [await answerOn(await nodeEngine()), await answerOn(engine)];
  const { manifest } = await readBundle(folderFiles(`models/${name}`));
  if (manifest.provenance.scoring) expectSameAfterScoring(other, native);
  else for (const key of Object.keys(native.samples)) expectAllNear(other.samples[key], native.samples[key], 1e-4, key);
  expect(other.validity.verdict).toBe("pass");
}
