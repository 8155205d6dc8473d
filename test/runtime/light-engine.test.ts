import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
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
const sizeOf = (shape) => shape.reduce((product, size) => product * size, 1);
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

  test("a damaged graph is refused or runs, and never harms another model", async () => {
    const bystander = await loadModel((await readBundle(folderFiles("models/two-moons"))).files);
    const before = await bystander.infer(sampleOf("two-moons"), { seed: 1 });
    const generator = createGenerator(1);
    const anyBelow = (count) => Math.floor(generator.uniform() * count);
    const block = (...dims) => ({ data: new Float32Array(sizeOf(dims)).fill(1), dims });
    const feeds = { observation: block(1, 2), records_1: block(1, 3, 2), gist: block(1, 6) };
    const { context } = await (await light.open(files["encoder.onnx"])).run(feeds);
    Object.assign(feeds, { context, noise: block(1, manifest.estimator.noise, 9), parameters: block(1, 3, 9) });
    const outcomes = { refused: 0, stopped: 0, ran: 0 };
    for (const trial of range(3000)) {
      const original = files[["encoder.onnx", "sampler.onnx", "density.onnx", "checks.onnx"][trial % 4]];
      const bytes = Uint8Array.from(trial % 50 === 0 ? original.subarray(0, anyBelow(original.length)) : original);
      // Most of a file is weights, so half the damage is aimed at the nodes, which come first.
      for (const _ of range(1 + anyBelow(3))) {
        const at = anyBelow(trial % 8 < 4 ? 8000 : bytes.length);
        bytes[at] = [anyBelow(256), 255, bytes[at] + 1, bytes[at] - 1][anyBelow(4)];
      }
      const session = await light
        .open(bytes)
        .catch((error) => expect(error.message).toMatch(/posterity\/onnxruntime/) && undefined);
      const stop = (error) => expect(error).not.toBeInstanceOf(WebAssembly.RuntimeError) && "stopped";
      outcomes[
        session
          ? await session
              .run(feeds)
              .then(() => "ran", stop)
              .finally(session.release)
          : "refused"
      ]++;
    }
    for (const count of Object.values(outcomes)) expect(count).toBeGreaterThan(30);
    expect(await bystander.infer(sampleOf("two-moons"), { seed: 1 })).toEqual(before);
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
