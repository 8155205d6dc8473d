/** The runtime's entry under Node, and its only file that uses Node's APIs. */
import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { CURRENT, MANIFEST } from "./bundle/names.ts";
import { type Files, type ModelSource, openFiles } from "./bundle/source.ts";
import type { Engine } from "./engines/engine.ts";
import { lightEngine } from "./engines/light.ts";
import { type OnnxRuntime, onnxRuntimeEngine } from "./engines/onnxruntime.ts";
import { webEngine } from "./engines/web.ts";
import { type LoadOptions, type Model, openModel } from "./model.ts";
import { queries } from "./queries.ts";
import type { ModelStore } from "./store.ts";

let native: Promise<OnnxRuntime | undefined> | undefined;

function loadNative(): Promise<OnnxRuntime | undefined> {
  // A variable, because an optional dependency may be absent when this file is compiled.
  const name = "onnxruntime-node";
  native ??= import(name).catch(() => {
    console.warn(
      "posterity: onnxruntime-node is missing or cannot load here, so the slower WebAssembly engine is used. " +
        "To get it, run: ONNXRUNTIME_NODE_INSTALL=skip npm install onnxruntime-node",
    );
  });
  return native;
}

/** onnxruntime-node, or onnxruntime-web where that is not installed. */
export async function nodeEngine(threads = 1): Promise<Engine> {
  const ort = await loadNative();
  if (!ort) return webEngine();
  return onnxRuntimeEngine("onnxruntime-node", ort, { intraOpNumThreads: threads, interOpNumThreads: 1 });
}

/** ONNX Runtime is the quicker at arithmetic, but spends several times as long as the light engine on each node. */
async function startDefaultEngine(): Promise<Engine> {
  return { ...(await nodeEngine()), forSmallTensors: await lightEngine() };
}

/** onnxruntime-node on a GPU. Opening a graph throws where that provider is missing. */
export async function providerEngine(provider: "cuda" | "webgpu", threads: number): Promise<Engine> {
  const ort = await loadNative();
  if (!ort) throw new Error("onnxruntime-node is not installed.");
  const options = { executionProviders: [provider], intraOpNumThreads: threads, logSeverityLevel: 4 } as const;
  return onnxRuntimeEngine("onnxruntime-node", ort, options);
}

export function folderFiles(folder: string): Files {
  return {
    location: folder,
    read: (file) =>
      readFile(join(folder, file)).catch((error: NodeJS.ErrnoException) => {
        if (error.code === "ENOENT" || error.code === "ENOTDIR") return undefined;
        throw error;
      }),
  };
}

export const isTrained = (folder: string): boolean =>
  [MANIFEST, CURRENT].some((file) => existsSync(join(folder, file)));

/** A folder of models, each under the name of its own folder. A folder that is itself a model is the only one. */
export function folderStore(root: string): ModelStore {
  const own = isTrained(root) ? basename(resolve(root)) : undefined;
  return {
    engine: startDefaultEngine,
    queries,
    names: async () => (own === undefined ? readdir(root) : [own]),
    folder: (name) =>
      own === undefined ? folderFiles(join(root, name)) : name === own ? folderFiles(root) : openFiles({}),
  };
}

export function sourceFiles(source: ModelSource): Files {
  const location = typeof source === "string" || source instanceof URL ? String(source) : undefined;
  return location === undefined || /^https?:\/\//i.test(location)
    ? openFiles(source)
    : folderFiles(location.startsWith("file:") ? fileURLToPath(location) : location);
}

/** Opens and verifies a bundle or a model folder, given as a path, a URL or its files. */
export async function loadModel(source: ModelSource, options: LoadOptions = {}): Promise<Model> {
  return openModel(
    sourceFiles(source),
    options.engine ?? (await startDefaultEngine()),
    options.queries ?? queries,
    options,
  );
}
