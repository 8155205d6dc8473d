export { type Bucket, bucketStore } from "../runtime/bucket.ts";
export type { ModelStore } from "../runtime/store.ts";
export { createApp } from "./app.ts";
export type { Limits } from "./limits.ts";
export type { LogEntry } from "./log.ts";
export type { AppOptions } from "./options.ts";
