import type { Manifest } from "../bundle/manifest.ts";

/** Release 0.1 kept a likelihood that had failed, and only a finding that starts so tells of it. */
const RELEASED_FINDING = "The likelihood does not match the simulator";

/** Why the model's likelihood must not be used, where it failed the test in its training. */
export function findLikelihoodFault({ provenance, test }: Manifest): string | undefined {
  return provenance.likelihoodWithheld ?? test?.findings.find((finding) => finding.startsWith(RELEASED_FINDING));
}
