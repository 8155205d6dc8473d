import { createRequire } from "node:module";
import { resolve } from "node:path";
import { createJiti } from "jiti";
import { messageOf } from "../runtime/errors.ts";
import * as runtime from "../runtime/index-node.ts";
import * as training from "../training/index.ts";

/** Loads a TypeScript or JavaScript problem file, which needs no project or build step around it. */
export async function loadProblem(path: string): Promise<training.Problem> {
  const jiti = createJiti(import.meta.url, {
    fsCache: false,
    // The problem gets this very copy of each package, wherever it lies. Tensors of another copy cannot be traced.
    virtualModules: {
      posterity: runtime,
      "posterity/training": training,
      "@tensorflow/tfjs": createRequire(import.meta.url)("@tensorflow/tfjs"),
    },
  });
  const problem = await jiti.import<Partial<training.Problem>>(resolve(path), { default: true }).catch((cause) => {
    throw new Error(`${path} cannot be loaded: ${messageOf(cause)}`, { cause });
  });
  if (typeof problem?.simulate !== "function" || !problem.parameters) {
    throw new Error(`${path} must end with "export default defineProblem({ … })".`);
  }
  return problem as training.Problem;
}
