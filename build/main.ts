/** The part of the build that follows tsc. */
import { buildKernels } from "./kernels.ts";
import { buildWeb } from "./web.ts";

await buildKernels();
await buildWeb();
