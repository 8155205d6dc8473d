import type { EncodedObservation } from "../answer/amortized.ts";
import type { Manifest } from "../bundle/manifest.ts";
import type { Opinion } from "./finding.ts";

export function judgeFailures(_manifest: Manifest, _encoded: EncodedObservation): Opinion {
  return { verdict: "pass" };
}
