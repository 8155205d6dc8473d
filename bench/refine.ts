/** Each second-opinion method on Gaussian problems, and beside its card's headline figure. */
import { runParts } from "./parts.ts";
import { bowls } from "./refine/bowls.ts";
import { coverage } from "./refine/coverage.ts";
import { gaussians } from "./refine/gaussians.ts";
import { misspecified } from "./refine/misspecified.ts";
import { modes } from "./refine/modes.ts";
import { oscillator } from "./refine/oscillator.ts";
import { poisson } from "./refine/poisson.ts";
import { toy } from "./refine/toy.ts";

await runParts("refine.ts", { gaussians, toy, oscillator, bowls, modes, misspecified, coverage, poisson });
