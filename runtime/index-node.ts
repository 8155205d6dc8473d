export * from "./api.ts";
export { loadModel } from "./node.ts";
