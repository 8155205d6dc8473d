/** What runs the training step: ONNX Runtime on some provider, or TensorFlow.js eagerly. */

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import * as tf from "@tensorflow/tfjs";
import { describeError } from "../../../numerics/values.ts";
import { InputError } from "../../../problem/errors.ts";
import type { Engine, Session } from "../../../runtime/engines/engine.ts";
import { nodeEngine, providerEngine } from "../../../runtime/node.ts";
import { trace } from "../../tensors/tracer/trace.ts";
import { mapValues, type Tensors } from "./optimiser.ts";

export const DEVICES = ["auto", "cpu", "cuda", "webgpu"] as const;
export const ENGINES = ["onnxruntime", "tfjs"] as const;
export type Device = (typeof DEVICES)[number];

/** Makes a function of tensors ready to run. */
export type Compiler = (
  shapes: Record<string, readonly number[]>,
  build: (inputs: Tensors) => Tensors,
) => Promise<Session>;

export const createCompiler =
  (engine: Engine, mostOutputs?: number): Compiler =>
  (shapes, build) =>
    engine.open(trace(shapes, build, mostOutputs));

const eager: Compiler = async (_, build) => ({
  async run(blocks) {
    const outputs = tf.tidy(() => build(mapValues(blocks, ({ data, dims }) => tf.tensor(data, [...dims]))));
    const entries = await Promise.all(
      Object.entries(outputs).map(async ([name, tensor]) => [name, { data: await tensor.data(), dims: tensor.shape }]),
    );
    tf.dispose(outputs);
    return Object.fromEntries(entries);
  },
  release: async () => undefined,
});

const NEEDS = {
  cuda: "an NVIDIA GPU, CUDA and cuDNN, and onnxruntime-node's CUDA provider. Fetch that with: ONNXRUNTIME_NODE_INSTALL=cuda12 node node_modules/onnxruntime-node/script/install.js",
  webgpu: "onnxruntime-node, and a GPU with its driver. On Linux, install the vendor's Vulkan driver and libvulkan1.",
};

/** On Linux, and under WSL. onnxruntime-node has CUDA nowhere else. */
const NVIDIA_DEVICES = ["/dev/nvidiactl", "/dev/dxg"];

/** WebGPU promises a shader only eight buffers, and one is the input. */
const WEBGPU_OUTPUTS = 7;

async function openProvider(device: keyof typeof NEEDS, threads: number): Promise<Compiler> {
  try {
    // ONNX Runtime would print its own complaint, on every training on every machine without one.
    if (device === "cuda" && !NVIDIA_DEVICES.some((path) => existsSync(path)))
      throw new Error("No NVIDIA driver was found.");
    const mostOutputs = device === "webgpu" ? WEBGPU_OUTPUTS : undefined;
    const compile = createCompiler(await providerEngine(device, threads), mostOutputs);
    const probe = await compile({ x: [2] }, ({ x }) => ({ y: x.exp() }));
    await probe.run({ x: { data: new Float32Array(2), dims: [2] } }).finally(probe.release);
    return compile;
  } catch (cause) {
    const reason = describeError(cause).trim().split("\n")[0].slice(0, 200);
    throw new InputError("device", `The device ${device} is not available. It needs ${NEEDS[device]} (${reason})`);
  }
}

/** Loading one of these registers its backend and makes it the current one. */
function tryLoadPeer(name: string): boolean {
  const require = createRequire(import.meta.url);
  // Node 23 dropped these two, and the peers still call them.
  require("node:util").isNullOrUndefined ??= (value: unknown) => value === null || value === undefined;
  require("node:util").isArray ??= Array.isArray;
  try {
    require(name);
    return true;
  } catch {
    return false;
  }
}

async function openEager(device: Device, note: (message: string) => void): Promise<Compiler> {
  if (device === "webgpu")
    throw new InputError("device", "The tfjs engine runs on cuda or cpu. For webgpu, leave --engine out.");
  const isOnGpu =
    device !== "cpu" &&
    tryLoadPeer("@tensorflow/tfjs-node-gpu") &&
    (tf.backend() as { isUsingGpuDevice?: boolean }).isUsingGpuDevice === true;
  if (device === "cuda" && !isOnGpu)
    throw new InputError(
      "device",
      "The device cuda is not available to the tfjs engine. It needs an NVIDIA GPU, CUDA 11.2 and cuDNN 8.1, and: npm install @tensorflow/tfjs-node-gpu",
    );
  if (isOnGpu) note("Fitting on the GPU, with TensorFlow.js.");
  else if (tf.findBackendFactory("tensorflow") || tryLoadPeer("@tensorflow/tfjs-node"))
    note("Fitting on the CPU, with TensorFlow.js.");
  else {
    note(
      "Warning: fitting in plain JavaScript, which is very slow. Install @tensorflow/tfjs-node-gpu, or leave --engine out.",
    );
    // Silences TensorFlow.js's own advice to the same effect.
    tf.env().set("IS_NODE", false);
    await tf.setBackend("cpu");
  }
  return eager;
}

/** `auto` never takes WebGPU, whose adapter may be a software one that is hundreds of times slower than the CPU. */
export async function openDevice(
  engine: (typeof ENGINES)[number],
  device: Device,
  threads: number,
  note: (message: string) => void,
): Promise<Compiler> {
  if (engine === "tfjs") return openEager(device, note);
  const wanted = device === "auto" ? "cuda" : device;
  const onError = (error: unknown): Promise<never> | undefined =>
    device === "auto" ? undefined : Promise.reject(error);
  const found = wanted === "cpu" ? undefined : await openProvider(wanted, threads).catch(onError);
  if (found) note(`Fitting on ${wanted}.`);
  return found ?? createCompiler(await nodeEngine(threads));
}
