/** What the `posterity` entry exports on every platform, besides `loadModel`. */

export type { Block } from "../numerics/rows.ts";
export { InputError } from "../problem/errors.ts";
export type { Values } from "../problem/variables.ts";
export type {
  Answer,
  Category,
  Comparison,
  Correction,
  FieldValues,
  InferOptions,
  Interval,
  Predictive,
  PredictiveMethod,
  Query,
  Region,
  Summary,
  Validity,
  Verdict,
} from "./answer/answer.ts";
export { BundleError } from "./bundle/errors.ts";
export type { Manifest } from "./bundle/manifest.ts";
export type { BundleFiles, ModelSource } from "./bundle/source.ts";
export type { Engine, Session } from "./engines/engine.ts";
export { lightEngine } from "./engines/light.ts";
export type { LoadOptions, Model } from "./model.ts";
