/** The entry `posterity/training`. */

export { defineDensity } from "../problem/factors/density.ts";
export * from "../problem/index.ts";
export type { Refined } from "../refine/answer.ts";
export { type RefineOptions, refine } from "../refine/refine.ts";
export type { Bundle } from "../runtime/bundle/bundle.ts";
export { type CheckOptions, type CheckResult, check } from "./check/check.ts";
export type { Reporter } from "./progress.ts";
export { writeBundle } from "./publish/write.ts";
export { type TrainOptions, train } from "./train.ts";
export { type TableOptions, trainOnTable } from "./train-on-table.ts";
