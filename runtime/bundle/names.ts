export const VERSION = /^[0-9a-f]{16}$/;

export const MANIFEST = "manifest.json";
/** In a model folder: the file that holds the version in service. */
export const CURRENT = "current";
/** In a model folder: the versions that were published, a line each, oldest first. */
export const HISTORY = "history";
/** In a model folder: an observation to try the model on. */
export const SAMPLE = "observation.json";
/** In a model folder: the folder with one bundle for each version. */
export const VERSIONS = "versions";

export const FILES = {
  encoder: "encoder.onnx",
  sampler: "sampler.onnx",
  density: "density.onnx",
  query: "query.onnx",
  emulator: "emulator.onnx",
  checks: "checks.onnx",
  likelihood: "likelihood.onnx",
  derived: "derived.onnx",
  features: "repair-features.onnx",
  embedding: "repair-embedding.onnx",
  repairEncoder: "repair-encoder.onnx",
  repairSampler: "repair-sampler.onnx",
  calibration: "calibration.bin",
  preprocessing: "preprocessing.json",
} as const;

/** Where the checks graph has other names for its input and outputs than the code has. Released bundles fix them. */
export const CHECK_PORTS = { moments: "gist", surprisal: "surprise", coefficients: "tilt" } as const;
