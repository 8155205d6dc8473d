export * from "./api.ts";
export { loadModel } from "./node.ts";
export type { PoolAnswer, PoolOptions } from "./pool/contract.ts";
export { pool } from "./pool/pool.ts";
