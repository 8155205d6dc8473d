import { describe, expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { BundleError, lightEngine, loadModel } from "../../runtime/index.ts";
import { folderFiles } from "../../runtime/node.ts";
import { seal } from "../../training/export/seal.ts";
import { node } from "../../training/tensors/tracer/graph.ts";
import { encodeGraph } from "../../training/tensors/tracer/onnx.ts";
import { engine as reference } from "../support/graphs.ts";
import { sampleOf } from "../support/stores.ts";

const light = await lightEngine();
const int = (value) => ({ int: value });

/** Its output's rank is left for the engine to find. */
const graphOf = (inputs, value) => encodeGraph(inputs, [{ name: "y", shape: undefined, value }], () => false);

describe("with a real bundle", async () => {
  const { manifest, files } = await readBundle(folderFiles("test/fixtures/format-1"));

  test("an operator that it lacks is refused at load, by name and with the way out", async () => {
    const x = { kind: "input", name: "x", shape: [2] };
    const { "manifest.json": _, ...others } = files;
    const odd = await seal({
      content: manifest,
      files: { ...others, "checks.onnx": graphOf([x], node("Hardmax", [x])) },
    });
    const error = await loadModel(odd.files).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(BundleError);
    expect(error.message).toMatch(/checks\.onnx.*operator "Hardmax".*posterity\/onnxruntime/);
    await expect(light.open(graphOf([x], node("Softmax", [x], { axis: int(0) })))).rejects.toThrow(
      /"Softmax" with the attribute "axis"/,
    );
  });

  test("sets of any size, and the corrections, give onnxruntime-node's answers", async () => {
    const { trials } = sampleOf("reaction-times");
    const late = range(500).map((i) => ({ ...trials[i % trials.length], ...(i % 9 === 0 && { rt: 4 }) }));
    for (const [name, correct, observations] of [
      [
        "reaction-times",
        "repair",
        [...range(12).map((k) => 20 + k), 500, 20].map((size) => ({ trials: late.slice(0, size) })),
      ],
      ["spectral-line", "importance", [sampleOf("spectral-line")]],
    ]) {
      const bundle = await readBundle(folderFiles(`models/${name}`));
      const models = [await loadModel(bundle.files), await loadModel(bundle.files, { engine: reference })];
      for (const observation of observations) {
        const [ours, theirs] = await Promise.all(models.map((model) => model.infer(observation, { seed: 1, correct })));
        expect(ours.correction.applied).toBe(theirs.correction.applied);
        for (const [key, { mean, sd }] of Object.entries(theirs.summary))
          expect(Math.abs(ours.summary[key].mean - mean)).toBeLessThan(0.01 * sd);
      }
    }
  });
});
