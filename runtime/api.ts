/** What the `posterity` entry exports on every platform, besides `loadModel`. */
export type {
  Answer,
  Category,
  Comparison,
  Correction,
  InferOptions,
  Interval,
  Query,
  Region,
  Summary,
  Validity,
  Verdict,
} from "./answer.ts";
export type { Block, Engine, Session } from "./engine.ts";
export { lightEngine } from "./engines/light.ts";
export { BundleError, InputError } from "./errors.ts";
export type { Manifest } from "./manifest.ts";
export type { LoadOptions, Model } from "./model.ts";
export type { BundleFiles, ModelSource } from "./source.ts";
export type { Values } from "./variables.ts";
