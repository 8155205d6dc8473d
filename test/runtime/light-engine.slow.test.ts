import { describe, expect, test } from "vitest";
import { createGenerator } from "../../numerics/generator.ts";
import { range } from "../../numerics/rows.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { lightEngine, loadModel } from "../../runtime/index.ts";
import { folderFiles } from "../../runtime/node.ts";
import { sampleOf } from "../support/stores.ts";

const light = await lightEngine();
const sizeOf = (shape) => shape.reduce((product, size) => product * size, 1);

describe("with a real bundle", async () => {
  const { manifest, files } = await readBundle(folderFiles("test/fixtures/format-1"));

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
});
