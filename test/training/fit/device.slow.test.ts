import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { openDevice } from "../../../training/fit/optimise/device.ts";
import { smallFit } from "../../support/fitting.ts";
import { expectAllNear, expectNear } from "../../support/statistics.ts";

test("WebGPU takes the same steps as the CPU, on a software adapter", async () => {
  const driver = "/usr/lib/chromium/vk_swiftshader_icd.json";
  expect(
    process.env.VK_ICD_FILENAMES ?? existsSync(driver),
    "Install Debian's chromium and libvulkan1, or set VK_ICD_FILENAMES.",
  ).toBeTruthy();
  process.env.VK_ICD_FILENAMES ??= driver;
  const notes = [];
  const [cpu, gpu] = [
    await smallFit(),
    await smallFit({ compile: await openDevice("onnxruntime", "webgpu", 1, (note) => notes.push(note)) }),
  ];
  expect([notes, gpu.step]).toEqual([["Fitting on webgpu."], 16]);
  expectNear(gpu.validationLoss, cpu.validationLoss, 1e-3);
  for (const [i, values] of cpu.values.entries()) expectAllNear(gpu.values[i], values, 5e-3);
});
